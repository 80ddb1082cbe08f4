import type { EntityManager } from 'typeorm';
import { insertionOf } from './shared-step';
import { inStatements } from './statement-size';

const ROWS_AT_ONCE = 250;

/** Any number of rows with the same columns, in few statements. */
export async function insertRows(
  transaction: EntityManager,
  table: string,
  rows: readonly object[],
): Promise<void> {
  for (const some of inStatements(rows, ROWS_AT_ONCE)) await transaction.query(...insertionOf(table, some));
}
