import type { EntityManager } from 'typeorm';
import type { SqlValue } from './database';
import { placeholders } from './select-rows';
import { inStatements } from './statement-size';

const ROWS_AT_ONCE = 250;

/** The SQL and values that insert rows with the same columns. */
export function insertionOf(table: string, rows: readonly object[]): [sql: string, values: SqlValue[]] {
  const columns = Object.keys(rows[0] ?? {});
  const tuples = Array<string>(rows.length).fill(placeholders(columns.length));
  const values = ([] as SqlValue[]).concat(...rows.map((row) => Object.values(row) as SqlValue[]));
  return [`INSERT INTO ${table} (${columns.join(', ')}) VALUES ${tuples.join(', ')}`, values];
}

/** Any number of rows with the same columns, in few statements. */
export async function insertRows(
  transaction: EntityManager,
  table: string,
  rows: readonly object[],
): Promise<void> {
  for (const some of inStatements(rows, ROWS_AT_ONCE)) await transaction.query(...insertionOf(table, some));
}
