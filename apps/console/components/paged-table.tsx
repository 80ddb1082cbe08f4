import type { JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { useLoading } from '../hooks';
import { Observable } from '../observable';
import { places, remember } from '../places';
import { shownHash } from '../route';
import { text } from '../text';
import { Loaded } from './loaded';
import { Table } from './table';
import type { TableProps } from './table';

export type { Column } from './table';

interface Props<T> extends TableProps<T> {
  /** The list starts again from its first page when this changes. To stay on the page, call `refresh()`. */
  readonly query: unknown;
  readonly load: (cursor?: string) => Promise<{ items: T[]; next_cursor: string | null }>;
}

const restarts = new Observable(0);

/** Takes the screen's lists back to their first page. */
export function restartLists(): void {
  restarts.set(restarts.value + 1);
}

/** A list in pages. It is on the same page after a reload, the back button or a `BackLink`. */
export function PagedTable<T>(props: Props<T>): JSX.Element {
  return <Pages key={JSON.stringify(props.query)} {...props} />;
}

function useCursors(list: string): [readonly string[], (cursors: readonly string[]) => void] {
  const [cursors, setCursors] = useState(() => places.get(shownHash.value)?.cursors?.[list] ?? []);
  const turnTo = (next: readonly string[]): void => {
    remember(shownHash.value, { cursors: { ...places.get(shownHash.value)?.cursors, [list]: next } });
    setCursors(next);
  };
  useEffect(() => restarts.subscribe(() => turnTo([])), []);
  return [cursors, turnTo];
}

function Pages<T>({ query, load, ...table }: Props<T>): JSX.Element {
  const [cursors, setCursors] = useCursors(JSON.stringify([query, table.columns.length]));
  const page = useLoading(() => load(cursors.at(-1)), cursors);
  const list = useRef<HTMLDivElement>(null);
  const next = page.value?.next_cursor ?? null;
  const turnTo = (wanted: readonly string[]): void => {
    setCursors(wanted);
    list.current?.focus({ preventScroll: true });
    if ((list.current?.getBoundingClientRect().top ?? 0) < 0) list.current?.scrollIntoView();
  };
  return (
    <div ref={list} tabIndex={-1}>
      <Loaded from={page}>
        {({ items }) => (
          <Table
            {...table}
            items={items}
            empty={cursors.length > 0 || next !== null ? text.emptyPage : table.empty}
          />
        )}
      </Loaded>
      {(next !== null || cursors.length > 0) && (
        <div class="buttons end">
          <span class="muted">{text.page(cursors.length + 1)}</span>
          <button disabled={cursors.length === 0} onClick={() => turnTo(cursors.slice(0, -1))}>
            {text.previous}
          </button>
          <button disabled={next === null} onClick={() => next !== null && turnTo([...cursors, next])}>
            {text.next}
          </button>
        </div>
      )}
    </div>
  );
}
