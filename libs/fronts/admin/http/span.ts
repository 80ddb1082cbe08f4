import type { Span } from '@perennial/domain/events';

export function spanIn(query: { since?: string; until?: string }): Span {
  const [since, until] = [query.since, query.until].map((time) =>
    time === undefined ? undefined : Date.parse(time),
  );
  return { since, until };
}
