import { In, Not } from 'typeorm';
import { LockedError, lockFor, stripeOf } from '@perennial/platform/database';
import type { Database, Transaction } from '@perennial/platform/database';
import type { IssuedTable, OwnedRow } from './issued-table';
import { lockSubjectOf } from './owner';
import type { Sweep } from './sweep';

/** It may have to look through a large client's tokens. */
const SLOW = { timeoutMs: 30_000 };
const BATCH = 500;
/** So that most users can go on refreshing while a client is swept. */
const MAX_LOCKS = 32;
const MAX_HELD_ROWS = 100;

/**
 * Removes an owner's rows in small transactions, each under the locks of their users, and yields what `remove` gives.
 * Rows that arrive meanwhile may stay. Those that somebody holds are passed over, and it throws `LockedError` at the end.
 */
export async function* sweepRows<T>(
  database: Database,
  table: IssuedTable,
  sweep: Sweep,
  remove: (transaction: Transaction, ids: string[]) => Promise<T>,
): AsyncIterable<T> {
  const held: string[] = [];
  const removeAtOnce = (rows: OwnedRow[], patienceMs?: number): Promise<T> =>
    database.transaction(
      async (transaction) => {
        await sweep.hold(transaction);
        await lockFor(transaction, ...rows.flatMap(({ owner }) => lockSubjectOf(owner) ?? []));
        return remove(
          transaction,
          rows.map(({ id }) => id),
        );
      },
      { patienceMs },
    );

  async function* removeHalving(rows: OwnedRow[]): AsyncIterable<T> {
    try {
      yield await removeAtOnce(rows, rows.length === 1 && held.length === 0 ? undefined : 0);
    } catch (error) {
      if (!(error instanceof LockedError) || held.length >= MAX_HELD_ROWS) throw error;
      if (rows.length === 1) return void held.push(...rows.map(({ id }) => id));
      const half = rows.length >> 1;
      yield* removeHalving(rows.slice(0, half));
      yield* removeHalving(rows.slice(half));
    }
  }

  for (let previous = '', isFull = true; isFull;) {
    const where = {
      ...table.ownedBy(sweep.owner),
      ...(held.length > 0 && { [table.idColumn]: Not(In(held)) }),
    };
    const rows = await database.session((manager) => table.ownedRows(manager, where, BATCH), SLOW);
    const ids = rows.map(({ id }) => id).join();
    // An id that is not valid text cannot be addressed, and would come up for ever.
    if (ids === previous) break;
    [previous, isFull] = [ids, rows.length === BATCH];
    for (const some of byLocks(rows)) yield* removeHalving(some);
  }
  if (held.length > 0) throw new LockedError(`Rows of ${table.name} are locked, and have to wait`);
}

/** In groups that need only so many lock rows each. */
function byLocks(rows: OwnedRow[]): OwnedRow[][] {
  const groups = new Map<number, OwnedRow[]>();
  for (const row of rows) {
    const group = Math.floor(stripeOf(lockSubjectOf(row.owner) ?? '') / MAX_LOCKS);
    if (!groups.get(group)?.push(row)) groups.set(group, [row]);
  }
  return [...groups.values()];
}
