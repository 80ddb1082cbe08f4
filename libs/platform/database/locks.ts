import { hash } from 'node:crypto';
import type { EntityManager } from 'typeorm';
import type { Row, SqlValue } from './database';
import { DatabaseError } from './errors';
import { whereIn } from './lookup';
import type { LeaseRunner } from './mysql/lease-runner';

// Spring's tables often have no keys, so they cannot settle a race. A transaction instead writes to one of a
// fixed set of rows, chosen by what it is about. A write, unlike SELECT … FOR UPDATE, also conflicts across
// the nodes of a Galera cluster. Earlier releases choose the same rows, so neither their number nor the hash may change.
//
// Many subjects share a row. So a transaction waits only briefly for any lock, and then lets go of all that it has.

const STRIPES = 256;

export function stripeOf(subject: string): number {
  return Number.parseInt(hash('md5', subject).slice(0, 4), 16) % STRIPES;
}

/** Until the transaction ends, no other that locks one of these subjects goes ahead, on any instance. */
export function lockFor(transaction: EntityManager, ...subjects: string[]): Promise<void> {
  // In one order, so that two transactions never wait for each other.
  return lock(
    transaction,
    [...new Set(subjects.map(stripeOf))].sort((a, b) => a - b),
  );
}

/** For long work. It keeps out only other callers of this function, and nobody who merely shares the subject's row. */
export function lockAtLength(transaction: EntityManager, subject: string): Promise<void> {
  return lock(transaction, [STRIPES + stripeOf(subject)]);
}

/** Runs a SELECT whose rows then stay as they are until the transaction ends. Throws `LockedError` if one is held. */
export function selectForUpdate<R = Row>(
  transaction: EntityManager,
  sql: string,
  values: readonly SqlValue[],
): Promise<R[]> {
  return runsAlone(transaction)
    ? transaction.query<R[]>(sql, [...values])
    : (transaction.queryRunner as LeaseRunner).selectForUpdate<R>(sql, values);
}

/** Call it before a write to rows that somebody else may hold, since a write cannot be told to wait only briefly. */
export async function lockRows(
  transaction: EntityManager,
  table: string,
  column: string,
  keys: readonly string[],
): Promise<void> {
  if (runsAlone(transaction) || keys.length === 0) return;
  await selectForUpdate(transaction, ...whereIn(`SELECT 1 FROM \`${table}\``, column, keys));
}

async function lock(transaction: EntityManager, stripes: number[]): Promise<void> {
  if (runsAlone(transaction) || stripes.length === 0) return;
  // For a few rows of so small a table, the server would rather scan it, and wait for every row that is held.
  const head = 'SELECT id FROM perennial_locks FORCE INDEX (PRIMARY)';
  await selectForUpdate(transaction, ...whereIn(head, 'id', stripes));
  const rows = stripes.map((stripe) => `(${stripe}, 0)`).join(', ');
  await transaction.query(
    `INSERT INTO perennial_locks (id, turn) VALUES ${rows} ON DUPLICATE KEY UPDATE turn = turn + 1`,
  );
}

/** Whether the engine runs its transactions one at a time, and so needs no locks. */
function runsAlone(transaction: EntityManager): boolean {
  const { type } = transaction.dataSource.options;
  if (type !== 'mysql' && type !== 'better-sqlite3')
    throw new DatabaseError(`There are no locks for ${type}`);
  return type === 'better-sqlite3';
}
