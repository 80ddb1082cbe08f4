import { setImmediate as nextTurn } from 'node:timers/promises';
import type { EntityManager } from 'typeorm';
import type { Row, SqlValue } from './database';
import { whereIn } from './lookup';
import { readText } from './loose-values';
import { placeholders } from './select-rows';
import { inStatements } from './statement-size';

const ITEMS_AT_ONCE = 256;
/** A CASE is searched from its start for each row. */
const UPDATES_AT_ONCE = 64;

/** Lets requests in between the groups. Awaiting SQLite does not, as its driver is synchronous. */
export async function* inTurns<Item>(items: readonly Item[], size = ITEMS_AT_ONCE): AsyncIterable<Item[]> {
  for (let first = 0; first < items.length; first += size) {
    if (first > 0) await nextTurn();
    yield items.slice(first, first + size);
  }
}

/** Those of the keys that some row has, exactly. */
export async function keysPresent(
  manager: EntityManager,
  table: string,
  column: string,
  keys: readonly string[],
): Promise<string[]> {
  const found = new Set<string | null>();
  for await (const some of inTurns(keys))
    for (const row of await manager.query<Row[]>(...whereIn(`SELECT ${column} FROM ${table}`, column, some)))
      found.add(readText(row[column]));
  return keys.filter((key) => found.has(key));
}

/** Sets the columns that each row has, in few statements. The column `key` finds it, and must compare exactly. */
export async function updateRows(
  transaction: EntityManager,
  table: string,
  key: string,
  rows: readonly Readonly<Record<string, SqlValue>>[],
): Promise<void> {
  for (const some of inStatements(rows, UPDATES_AT_ONCE)) {
    const values: unknown[] = [];
    const columns = [...new Set(some.flatMap(Object.keys))].filter((column) => column !== key);
    const clauses = columns.map((column) => {
      const having = some.filter((row) => column in row);
      values.push(...having.flatMap((row) => [row[key], row[column]]));
      return `${column} = CASE ${key} ${'WHEN ? THEN ? '.repeat(having.length)}ELSE ${column} END`;
    });
    if (clauses.length > 0)
      await transaction.query(
        `UPDATE ${table} SET ${clauses.join(', ')} WHERE ${key} IN ${placeholders(some.length)}`,
        [...values, ...some.map((row) => row[key])],
      );
  }
}
