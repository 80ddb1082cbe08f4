import type { JSX } from 'preact';
import { language } from '../preferences';
import { link } from '../route';

const TIME_FORMAT = new Intl.DateTimeFormat(language, { dateStyle: 'medium', timeStyle: 'short' });

export function Time({ value, otherwise = '–' }: { value: string | null; otherwise?: string }): JSX.Element {
  return value === null ? (
    <span class="muted">{otherwise}</span>
  ) : (
    <time dateTime={value} title={value}>
      {TIME_FORMAT.format(new Date(value))}
    </time>
  );
}

export function Tags({ items }: { items: readonly string[] }): JSX.Element {
  return (
    <span class="tags">
      {items.length === 0 ? (
        <span class="muted">–</span>
      ) : (
        items.map((item) => <code key={item}>{item}</code>)
      )}
    </span>
  );
}

export function Badge({
  tone = '',
  children,
}: {
  tone?: 'good' | 'bad' | '';
  children: string;
}): JSX.Element {
  return <span class={`badge ${tone}`}>{children}</span>;
}

export function ClientLink({ id }: { id: string | null }): JSX.Element {
  // The console's own client has no registration to show.
  return id === null || id === 'perennial-console' ? (
    <span>{id ?? '–'}</span>
  ) : (
    <a href={link('client', { id })}>{id}</a>
  );
}
