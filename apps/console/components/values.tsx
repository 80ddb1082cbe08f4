import type { JSX } from 'preact';
import { language } from '../preferences';

const TIME_FORMAT = new Intl.DateTimeFormat(language, { dateStyle: 'medium', timeStyle: 'short' });

export const timeText = (value: string): string => TIME_FORMAT.format(new Date(value));

export function Time({ value, otherwise = '–' }: { value: string | null; otherwise?: string }): JSX.Element {
  return value === null ? (
    <span class="muted">{otherwise}</span>
  ) : (
    <time dateTime={value} title={value}>
      {timeText(value)}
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
  tone?: 'good' | 'warning' | 'bad' | '';
  children: string;
}): JSX.Element {
  return <span class={`badge ${tone}`}>{children}</span>;
}
