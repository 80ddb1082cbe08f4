import type { ComponentChildren, JSX } from 'preact';
import { useState } from 'preact/hooks';
import { useLoading } from '../hooks';
import { text } from '../text';
import { Loaded } from './loaded';

export type Column<T> = readonly [heading: string, cell: (item: T, reload: () => void) => ComponentChildren];

interface Props<T> {
  /** The list starts again from its first page when this changes. */
  readonly query: unknown;
  readonly load: (cursor?: string) => Promise<{ items: T[]; next_cursor: string | null }>;
  readonly columns: readonly Column<T>[];
  readonly empty: string;
}

export function PagedTable<T>(props: Props<T>): JSX.Element {
  return <Pages key={JSON.stringify(props.query)} {...props} />;
}

function Pages<T>({ load, columns, empty }: Props<T>): JSX.Element {
  const [cursors, setCursors] = useState<string[]>([]);
  const page = useLoading(() => load(cursors.at(-1)), cursors);
  return (
    <Loaded from={page}>
      {({ items, next_cursor: next }) => (
        <>
          {items.length === 0 ? (
            <p class="placeholder">{empty}</p>
          ) : (
            <div class="table card">
              <table>
                <thead>
                  <tr>
                    {columns.map(([heading]) => (
                      <th key={heading} scope="col">
                        {heading}
                      </th>
                    ))}
                  </tr>
                </thead>
                <tbody>
                  {items.map((item) => (
                    <tr key={JSON.stringify(item)}>
                      {columns.map(([heading, cell]) => (
                        <td key={heading}>
                          <span class="cell-heading" aria-hidden="true">
                            {heading}
                          </span>
                          <div>{cell(item, page.reload)}</div>
                        </td>
                      ))}
                    </tr>
                  ))}
                </tbody>
              </table>
            </div>
          )}
          {(next !== null || cursors.length > 0) && (
            <div class="buttons end">
              <button disabled={cursors.length === 0} onClick={() => setCursors(cursors.slice(0, -1))}>
                {text.previous}
              </button>
              <button
                disabled={next === null}
                onClick={() => next !== null && setCursors([...cursors, next])}
              >
                {text.next}
              </button>
            </div>
          )}
        </>
      )}
    </Loaded>
  );
}
