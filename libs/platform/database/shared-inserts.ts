import { Batcher } from './batcher';
import type { Database } from './database';
import { LockedError } from './errors';
import { insertionOf } from './insert-rows';
import { bytesOfRow } from './statement-size';

const LIMITS = { size: 32, concurrency: 2, waiting: 10_000, bytesOf: bytesOfRow };

/** Inserts a row outside any transaction, in a statement that the requests of one moment share. It resolves once committed. */
export function sharedInserts(database: Database, table: string): (row: object) => Promise<void> {
  const batcher = new Batcher(async (rows: object[]): Promise<void[]> => {
    await database.insertBriefly(table, rows);
    return [];
  }, LIMITS);
  return async (row) => {
    await batcher.add(row).catch((error: unknown) => {
      if (!(error instanceof LockedError)) throw error;
      // Alone it can wait for the lock without holding up the others.
      return database.execute(...insertionOf(table, [row]));
    });
  };
}
