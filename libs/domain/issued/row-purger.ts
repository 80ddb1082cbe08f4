import { Between } from 'typeorm';
import { lockRows } from '@perennial/platform/database';
import type { Database, Transaction } from '@perennial/platform/database';
import type { TokenOrCode } from './authentication';
import { HeldRows } from './held-rows';
import type { IssuedTable } from './issued-table';
import { groupByKey, isDead } from './row-indexer';
import type { RowIndexer } from './row-indexer';

export type BeforeRemoval<Item> = (transaction: Transaction, items: Item[]) => Promise<void>;

const BATCH = 200;

/** Removes expired rows. The index only proposes them: each is decoded again before it goes. Held ones stay. */
export async function* purgeRows<Item extends TokenOrCode>(
  database: Database,
  indexer: RowIndexer,
  table: IssuedTable<Item>,
  beforeRemoval?: BeforeRemoval<Item>,
): AsyncIterable<number> {
  async function removeDead(transaction: Transaction, ids: string[]): Promise<number> {
    await lockRows(transaction, table.name, table.idColumn, ids);
    const groups = [...groupByKey(table, await table.load(transaction, table.withIds(ids))).values()];
    await indexer.write(transaction, table, groups.filter((twins) => !twins.every(isDead)).flat());
    const dead = groups.filter((twins) => twins.every(isDead)).flat();
    if (dead.length === 0) return 0;
    await beforeRemoval?.(
      transaction,
      dead.flatMap(({ issued }) => issued ?? []),
    );
    return table.remove(transaction, table.withIds(dead.map(({ row }) => row[table.idColumn] as string)));
  }

  const held = new HeldRows();
  const expired = { perennial_expires_at: Between(0, Date.now()) };
  for (let previous = ''; ;) {
    const proposed = { ...expired, ...held.excluded(table.idColumn) };
    const ids = await database.session((manager) => table.values(manager, table.idColumn, proposed, BATCH));
    if (ids.length === 0 || ids.join() === previous) return;
    previous = ids.join();
    yield* held.pass(ids, String, (some) =>
      database.transaction((transaction) => removeDead(transaction, some), { patienceMs: 0 }),
    );
  }
}
