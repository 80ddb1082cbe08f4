import { lockRows } from './locks';
import { whereIn } from './lookup';
import type { Transaction } from './transaction';

const KEYS_AT_ONCE = 512;

/** Waits only briefly for a row that somebody holds, and touches no other. The keys are digests or ids. */
export async function deleteRows(
  transaction: Transaction,
  table: string,
  column: string,
  keys: readonly string[],
): Promise<number> {
  let deleted = 0;
  for (let first = 0; first < keys.length; first += KEYS_AT_ONCE) {
    const some = keys.slice(first, first + KEYS_AT_ONCE);
    await lockRows(transaction, table, column, some);
    const [sql, values] = whereIn(`DELETE FROM ${table}`, column, some);
    deleted += (await transaction.queryRunner?.query(sql, values, true))?.affected ?? 0;
  }
  return deleted;
}
