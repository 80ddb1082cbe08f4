import { hash } from 'node:crypto';
import type { EntityManager } from 'typeorm';

// Spring's tables often have no keys, so they cannot settle a race. A transaction instead writes to one of a
// fixed set of rows, chosen by what it is about. A write, unlike SELECT … FOR UPDATE, also conflicts across
// the nodes of a Galera cluster. SQLite needs none of this: its transactions already run one at a time.

const STRIPES = 256;

/** Until the transaction ends, no other that locks one of these subjects goes ahead, on any instance. */
export function lockFor(transaction: EntityManager, ...subjects: string[]): Promise<void> {
  const stripes = subjects.map((subject) => Number.parseInt(hash('md5', subject).slice(0, 4), 16) % STRIPES);
  // In one order, so that two transactions never wait for each other.
  return lock(
    transaction,
    [...new Set(stripes)].sort((a, b) => a - b),
  );
}

export function lockAll(transaction: EntityManager): Promise<void> {
  return lock(transaction, [...Array(STRIPES).keys()]);
}

async function lock(transaction: EntityManager, stripes: number[]): Promise<void> {
  if (transaction.dataSource.options.type !== 'mysql' || stripes.length === 0) return;
  const rows = stripes.map((stripe) => `(${stripe}, 0)`).join(', ');
  await transaction.query(
    `INSERT INTO perennial_locks (id, turn) VALUES ${rows} ON DUPLICATE KEY UPDATE turn = turn + 1`,
  );
}
