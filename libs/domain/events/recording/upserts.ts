import { insertionOf, placeholders } from '@perennial/platform/database';
import type { Database, SqlValue, Transaction } from '@perennial/platform/database';

// An INSERT cannot name its own values in an update in any way that all engines share. So a row is made sure of
// first, which also locks it, and is then changed by its id.

const ROWS_AT_ONCE = 200;

interface Keyed {
  readonly id: string;
}

/** In one order, so that two instances never wait for each other. */
export function inChunks<Row extends Keyed>(rows: readonly Row[]): Row[][] {
  const sorted = rows.toSorted((one, other) => (one.id < other.id ? -1 : 1));
  return Array.from({ length: Math.ceil(sorted.length / ROWS_AT_ONCE) }, (_, index) =>
    sorted.slice(index * ROWS_AT_ONCE, (index + 1) * ROWS_AT_ONCE),
  );
}

export async function insertMissing(
  database: Database,
  transaction: Transaction,
  table: string,
  rows: readonly Keyed[],
): Promise<void> {
  const [sql, values] = insertionOf(table, rows);
  await transaction.query(`${sql} ${database.onConflict('id', `id = ${table}.id`)}`, values);
}

/** An expression that has a value of its own for each of these rows. */
export function byId<Row extends Keyed>(
  rows: readonly Row[],
  valueOf: (row: Row) => SqlValue,
): [sql: string, values: SqlValue[]] {
  return [
    `CASE id ${'WHEN ? THEN ? '.repeat(rows.length)}END`,
    rows.flatMap((row) => [row.id, valueOf(row)]),
  ];
}

/** Adds each row's `total` to the stored one. */
export async function addTotals(
  database: Database,
  transaction: Transaction,
  table: string,
  rows: readonly (Keyed & { readonly total: number })[],
): Promise<void> {
  for (const some of inChunks(rows)) {
    await insertMissing(
      database,
      transaction,
      table,
      some.map((row) => ({ ...row, total: 0 })),
    );
    const [added, values] = byId(some, ({ total }) => total);
    await transaction.query(
      `UPDATE ${table} SET total = total + ${added} WHERE id IN ${placeholders(some.length)}`,
      [...values, ...some.map(({ id }) => id)],
    );
  }
}
