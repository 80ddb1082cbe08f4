import type { SqlValue } from './database';

/** A quarter of the smallest `max_allowed_packet` in use. As text, a statement may take twice its bytes. */
const MAX_MERGED_BYTES = 256 * 1024;

/** At most. */
export function bytesOfValue(value: SqlValue | undefined): number {
  return typeof value === 'string' ? value.length * 3 : Buffer.isBuffer(value) ? value.length : 8;
}

export function bytesOfRow(row: object): number {
  return (Object.values(row) as SqlValue[]).reduce<number>((sum, value) => sum + bytesOfValue(value), 0);
}

/** Closer than the above, for a row near a limit: its values, and a type and a length for each. */
export function bytesAsSent(values: readonly SqlValue[]): number {
  const ownBytes = (value: SqlValue): number =>
    value === null || typeof value === 'number' ? 0 : Buffer.byteLength(value);
  return values.reduce<number>((sum, value) => sum + 12 + ownBytes(value), 0);
}

/** How many of the first items may share a statement. One that is too large goes alone, and so fails alone. */
export function countFitting<Item>(items: readonly Item[], bytesOf: (item: Item) => number): number {
  let bytes = 0;
  const firstOver = items.findIndex((item) => (bytes += bytesOf(item)) > MAX_MERGED_BYTES);
  return firstOver === -1 ? items.length : Math.max(1, firstOver);
}

/** Splits rows into those of one statement each. */
export function* inStatements<R extends object>(rows: readonly R[], most: number): Iterable<R[]> {
  for (let first = 0; first < rows.length;) {
    const count = countFitting(rows.slice(first, first + most), bytesOfRow);
    yield rows.slice(first, (first += count));
  }
}
