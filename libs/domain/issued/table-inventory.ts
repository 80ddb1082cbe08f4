import { MoreThan } from 'typeorm';
import { keysPresent } from '@perennial/platform/database';
import type { Database, Page, PageRequest } from '@perennial/platform/database';
import type { TokenOrCode } from './authentication';
import { versionOf } from './create-codec';
import { pastHeldRows } from './held-rows';
import type { Entry, Inventory, InventoryFilter } from './inventory';
import type { IssuedTable, Reading } from './issued-table';
import { lockOwner, ownerOf } from './owner';
import { pageOfIds } from './page-of-ids';
import { isDead } from './row-indexer';
import type { RowIndexer } from './row-indexer';
import { purgeRows } from './row-purger';
import type { BeforeRemoval } from './row-purger';
import { sweepRows, sweepUsers } from './row-sweeper';
import { userNamesIn } from './sweep';
import type { Sweep, SweepBatch } from './sweep';

/** An admin's query may have to sort a large client's tokens. */
const SLOW = { timeoutMs: 30_000 };

/** The inventory of one of Spring's tables, by way of its derived columns. */
export class TableInventory<Item extends TokenOrCode> implements Inventory<Item> {
  readonly name: string;

  constructor(
    private readonly database: Database,
    private readonly indexer: RowIndexer,
    private readonly table: IssuedTable<Item>,
    private readonly beforeRemoval?: BeforeRemoval<Item>,
  ) {
    this.name = table.name;
  }

  async page(filter: InventoryFilter, request: PageRequest): Promise<Page<Entry<Item>>> {
    const { table } = this;
    await this.index();
    return this.database.session(async (manager) => {
      // Ids first, so that no BLOB is ever sorted.
      const ids = await pageOfIds(manager, table, filter, request);
      const readings = ids.items.length === 0 ? [] : await table.load(manager, table.withIds(ids.items));
      return {
        items: [...new Set(ids.items)].flatMap((id) => this.bestEntry(readings, id) ?? []),
        next: ids.next,
      };
    }, SLOW);
  }

  async find(id: string): Promise<Entry<Item> | undefined> {
    const { table } = this;
    const where = { [table.idColumn]: this.database.exactly(table.name, table.idColumn, id) };
    return this.bestEntry(await this.database.session((manager) => table.load(manager, where)), id);
  }

  async *readAll(): AsyncIterable<Entry<Item>> {
    for await (const reading of this.table.readAll()) yield this.entryOf(reading);
  }

  async countLiveByClient(userName?: string): Promise<Map<string, number>> {
    await this.index();
    const rows = await this.database.session(
      (manager) =>
        manager
          .createQueryBuilder(this.table.entity, 'r')
          .select('r.perennial_client_id', 'id')
          .addSelect('COUNT(*)', 'total')
          .where({ ...this.table.ownedBy({ userName }), perennial_expires_at: MoreThan(Date.now()) })
          .groupBy('r.perennial_client_id')
          .getRawMany<{ id: string | null; total: number }>(),
      SLOW,
    );
    return new Map(rows.flatMap(({ id, total }) => (id === null ? [] : [[id, Number(total)] as const])));
  }

  async index(onProgress?: (count: number) => void, signal?: AbortSignal): Promise<void> {
    await this.indexer.catchUp(this.table, { onProgress, signal });
  }

  /** Throws `LockedError` if a row of this owner's could not be indexed. */
  indexFor({ owner, signal }: Pick<Sweep, 'owner' | 'signal'>): Promise<void> {
    return this.indexer.catchUp(this.table, { owner, signal });
  }

  /** Those of these users who have an entry. Throws `LockedError` if a row could not be indexed. */
  async holdersAmong(userNames: readonly string[]): Promise<string[]> {
    await this.indexFor({ owner: {} });
    return this.database.session(
      (manager) => keysPresent(manager, this.name, 'perennial_user_name', userNames),
      SLOW,
    );
  }

  async remove({ id, issued }: Entry<Item>): Promise<void> {
    await this.database.transaction(async (transaction) => {
      if (issued) await lockOwner(transaction, ownerOf(issued.authentication));
      await this.beforeRemoval?.(transaction, issued ? [issued] : []);
      await this.table.removeBy(transaction, this.table.idColumn, [id]);
    });
  }

  /** Removes an owner's entries in small batches, and yields the size of each. Those that arrive meanwhile may stay. */
  sweep(sweep: Sweep): AsyncIterable<number> {
    const { table } = this;
    return pastHeldRows([
      () => this.indexFor(sweep),
      sweepRows(this.database, table, sweep, (transaction, ids) =>
        table.removeBy(transaction, table.idColumn, ids),
      ),
    ]);
  }

  /** Does what it can of many sweeps together. Gives the users who still have an entry. */
  async sweepAtOnce(batch: SweepBatch): Promise<string[]> {
    const { table } = this;
    const holders = new Set(await this.holdersAmong(userNamesIn(batch)));
    if (holders.size === 0) return [];
    await sweepUsers(this.database, batch, holders, async (transaction, idsIn) =>
      table.removeBy(transaction, table.idColumn, await idsIn(table)),
    );
    return this.holdersAmong([...holders]);
  }

  async countExpired(): Promise<number> {
    let count = 0;
    for await (const reading of this.table.readAll()) if (isDead(reading)) count++;
    return count;
  }

  async *purge(): AsyncIterable<number> {
    await this.index();
    yield* purgeRows(this.database, this.indexer, this.table, this.beforeRemoval);
  }

  private bestEntry(readings: Reading<Item>[], id: string): Entry<Item> | undefined {
    const twins = readings.filter(({ row }) => row[this.table.idColumn] === id);
    const best = twins.find(({ issued }) => issued) ?? twins[0];
    return best && this.entryOf(best);
  }

  private entryOf(reading: Reading<Item>): Entry<Item> {
    const { row, issued, problem } = reading;
    const { clock } = this.database;
    return {
      id: String(row[this.table.idColumn]),
      owner: issued ? ownerOf(issued.authentication) : this.table.ownerFromColumns(reading),
      // A getter, as doctor reads millions of entries and none of their times.
      get createdAt() {
        return clock.readStamped(row.create_time);
      },
      issued,
      problem: problem?.message,
      securityVersion: () => issued && versionOf(row.authentication),
    };
  }
}
