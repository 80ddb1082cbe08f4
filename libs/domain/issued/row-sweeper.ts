import { inTurns, LockedError, lockFor, stripeOf } from '@perennial/platform/database';
import type { Database, Transaction } from '@perennial/platform/database';
import { HeldRows, OwnersLeftError } from './held-rows';
import type { IssuedTable, OwnedRow } from './issued-table';
import { lockOwner, lockSubjectOf } from './owner';
import type { Owner } from './owner';
import type { Sweep, SweepBatch } from './sweep';

/** It may have to look through a large client's tokens. */
const SLOW = { timeoutMs: 30_000 };
const BATCH = 500;
/** So that most users can go on refreshing while a client is swept. */
const MAX_LOCKS = 32;
/** In a batch, who has more gets a sweep of their own. */
const ROWS_PER_USER = 50;

const idOf = ({ id }: OwnedRow): string => id;
const subjectOf = ({ owner }: OwnedRow): string => lockSubjectOf(owner) ?? '';

/**
 * Removes an owner's rows in small transactions, each under the locks of their users, and yields what `remove` gives.
 * Rows that arrive meanwhile may stay. Those that somebody holds are passed over, and it throws `OwnersLeftError` at the end.
 */
export async function* sweepRows<T>(
  database: Database,
  table: IssuedTable,
  sweep: Sweep,
  remove: (transaction: Transaction, ids: string[]) => Promise<T>,
): AsyncIterable<T> {
  const held = new HeldRows();
  /** A lost instance of an earlier release keeps its lock rows for hours. The tokens behind them must end all the same. */
  const lostStripes = new Set<number>();
  const left: Owner[] = [];

  async function removeSome(rows: OwnedRow[], isPatient = false): Promise<T> {
    const subjects = rows.map(subjectOf).filter((subject) => !lostStripes.has(stripeOf(subject)));
    let isAtStripes = false;
    const work = async (transaction: Transaction): Promise<T> => {
      isAtStripes = false;
      await sweep.hold(transaction);
      isAtStripes = true;
      await lockFor(transaction, ...subjects);
      isAtStripes = false;
      return remove(transaction, rows.map(idOf));
    };
    try {
      return await database.transaction(work, isPatient ? {} : { patienceMs: 0 });
    } catch (error) {
      if (!(error instanceof LockedError) || rows.length > 1) throw error;
      // Each lock row is waited for once, but of the held tokens only the first: the sweep is unfinished by then.
      if (!isPatient && (isAtStripes || held.keys.length === 0)) return removeSome(rows, true);
      if (!isAtStripes) throw error;
      for (const subject of subjects) lostStripes.add(stripeOf(subject));
      return removeSome(rows);
    }
  }

  for (let previous = '', isFull = true; isFull;) {
    const where = { ...table.ownedBy(sweep.owner), ...held.excluded(table.idColumn) };
    const rows = await database.session((manager) => table.ownedRows(manager, where, BATCH), SLOW);
    const ids = rows.map(idOf).join();
    // An id that is not valid text cannot be addressed, and would come up for ever.
    if (ids === previous) break;
    [previous, isFull] = [ids, rows.length === BATCH];
    for (const some of byLocks(rows)) yield* held.pass(some, idOf, removeSome);
    // Without its lock, an earlier release may have been refreshing a token that has gone. The next sweep will tell.
    for (const row of rows)
      if (held.keys.includes(row.id) || lostStripes.has(stripeOf(subjectOf(row)))) left.push(row.owner);
  }
  if (left.length > 0) throw new OwnersLeftError(left);
}

/** Calls `remove` for these users of a batch, a few to a transaction and under their locks. It passes over those among whom something is held. */
export async function sweepUsers(
  database: Database,
  batch: SweepBatch,
  userNames: ReadonlySet<string>,
  remove: (transaction: Transaction, idsIn: (table: IssuedTable) => Promise<string[]>) => Promise<unknown>,
): Promise<void> {
  const sweeps = batch.sweeps.filter(({ owner }) => userNames.has(owner.userName));
  for await (const some of inTurns(sweeps, MAX_LOCKS)) {
    if (batch.signal?.aborted) return;
    await batch.keepAlive();
    const work = async (transaction: Transaction): Promise<void> => {
      const owners = (await batch.hold(transaction, some)).map(({ owner }) => owner);
      await lockOwner(transaction, ...owners);
      await remove(transaction, async (table) => {
        const rows: OwnedRow[] = [];
        for (const owner of owners)
          rows.push(...(await table.ownedRows(transaction, table.ownedBy(owner), ROWS_PER_USER)));
        return rows.map(idOf);
      });
    };
    await database.transaction(work, { ...SLOW, patienceMs: 0 }).catch((error: unknown) => {
      if (!(error instanceof LockedError)) throw error;
    });
  }
}

/** In groups that need only so many lock rows each. */
function byLocks(rows: OwnedRow[]): OwnedRow[][] {
  const groups = new Map<number, OwnedRow[]>();
  for (const row of rows) {
    const group = Math.floor(stripeOf(subjectOf(row)) / MAX_LOCKS);
    if (!groups.get(group)?.push(row)) groups.set(group, [row]);
  }
  return [...groups.values()];
}
