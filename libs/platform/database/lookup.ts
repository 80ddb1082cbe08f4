import { Batcher } from './batcher';
import { readText } from './loose-values';
import { placeholders } from './select-rows';
import { bytesOfValue } from './statement-size';

const LIMITS = { size: 64, concurrency: 2, waiting: 10_000, bytesOf: bytesOfValue };

/** The SQL and values for `column IN (…)`. Padding to a power of two keeps the distinct prepared statements few. */
export function whereIn<Key extends string | number>(
  head: string,
  column: string,
  keys: readonly Key[],
): [sql: string, values: Key[]] {
  const values = [...keys];
  const shortest = keys.reduce((best, key) => (bytesOfValue(key) < bytesOfValue(best) ? key : best));
  while (values.length & (values.length - 1)) values.push(shortest);
  return [`${head} WHERE ${column} IN ${placeholders(values.length)}`, values];
}

/** Gives each key the items that have exactly it, whatever else the database's collation holds equal. */
export async function groupedBy<Item>(
  keys: readonly string[],
  load: (keys: string[]) => Promise<Item[]>,
  keyOf: (item: Item) => unknown,
): Promise<Item[][]> {
  const found = new Map<string | null, Item[]>(keys.map((key) => [key, []]));
  for (const item of await load([...new Set(keys)])) found.get(readText(keyOf(item)))?.push(item);
  return keys.map((key) => found.get(key) ?? []);
}

/** Finds rows by one column, in a statement that the requests of one moment share. Nothing is kept from it. */
export function lookUpBy<Item>(
  keyOf: (item: Item) => unknown,
  load: (keys: string[]) => Promise<Item[]>,
): (key: string) => Promise<Item[]> {
  const batcher = new Batcher((keys: string[]) => groupedBy(keys, load, keyOf), LIMITS);
  return (key) => batcher.add(key);
}
