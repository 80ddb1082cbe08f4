export interface PageRequest {
  readonly limit: number;
  /** The `next` of the page before. */
  readonly after?: string;
}

export interface Page<T> {
  readonly items: T[];
  readonly next: string | null;
}

/** Makes a page of `limit + 1` rows: the extra one only shows that there are more. */
export function pageOf<T>(rows: T[], limit: number, positionOf: (row: T) => string): Page<T> {
  const items = rows.slice(0, limit);
  const last = items.at(-1);
  return { items, next: rows.length > limit && last !== undefined ? positionOf(last) : null };
}

/** How many extra rows to fetch for `rowsAfter`. */
export const TIE_ALLOWANCE = 50;

/**
 * A collation can hold different keys equal, and `key > cursor` would skip the cursor's twins. So a query
 * asks for `key >= cursor`, and this drops the rows up to and including the cursor's own.
 */
export function rowsAfter<T>(rows: T[], isCursor: (row: T) => boolean): T[] {
  return rows.slice(rows.findLastIndex(isCursor) + 1);
}

const CANDIDATES_AT_ONCE = 2000;

/** For a condition that SQL can only narrow down. `read` gives the next candidates after `last`, in order. */
export async function firstMatches<T>(
  wanted: number,
  read: (last: T | undefined, count: number) => Promise<T[]>,
  matches: (candidate: T) => boolean,
): Promise<T[]> {
  const found: T[] = [];
  let last: T | undefined;
  // As a rule the candidates do match, so the first read takes no more than are wanted.
  for (let count = wanted; ; count = Math.max(wanted, CANDIDATES_AT_ONCE)) {
    const candidates = await read(last, count);
    found.push(...candidates.filter(matches));
    if (found.length >= wanted || candidates.length < count) return found.slice(0, wanted);
    last = candidates.at(-1);
  }
}
