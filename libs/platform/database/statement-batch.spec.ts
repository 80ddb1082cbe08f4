import type { Database, SqlValue } from './database';
import { StatementBatch } from './statement-batch';
import type { Transaction } from './transaction';

it.each([true, false])(
  'merges at most 256 KB of rows, and sends a larger one alone (brief: %s)',
  async (isBrief) => {
    const statements: number[][] = [];
    const note = async (blobs: SqlValue[]) =>
      statements.push(blobs.map((blob) => (blob as Buffer).length / 1024));
    const database = {
      insertBriefly: (_table: string, rows: { token: Buffer }[]) => note(rows.map(({ token }) => token)),
      executeIn: (_transaction: Transaction, _sql: string, values: SqlValue[]) => note(values),
    };
    const batch = new StatementBatch(database as unknown as Database, {} as Transaction, isBrief);
    for (const kilobytes of [100, 100, 56, 1, 300, 1, 1])
      await batch.insert('tokens', { token: Buffer.alloc(kilobytes * 1024) });
    await batch.apply();
    expect(statements).toEqual([[100, 100, 56], [1], [300], [1, 1]]);
  },
);
