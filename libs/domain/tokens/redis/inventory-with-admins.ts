import type { Entry, Inventory, InventoryFilter, TokenOrCode } from '@perennial/domain/issued';
import { pageOf } from '@perennial/platform/database';
import type { Page, PageRequest } from '@perennial/platform/database';

/** Leads the positions of the admin tokens, which come last. */
const IN_DATABASE = 'database ';

export interface AdminTokens<Item extends TokenOrCode> {
  /** Also holds what is left from before the move to Redis, which is neither valid nor shown. */
  readonly table: Inventory<Item>;
  isAdminClient(clientId: string): Promise<boolean>;
  isAdminToken(issued: Item): Promise<boolean>;
}

/** The tokens in Redis, and after them the few admin tokens of the database. */
export class InventoryWithAdmins<Item extends TokenOrCode> implements Inventory<Item> {
  readonly name: string;

  constructor(
    private readonly redis: Inventory<Item>,
    private readonly admins: AdminTokens<Item>,
  ) {
    this.name = redis.name;
  }

  async page(filter: InventoryFilter, { limit, after }: PageRequest): Promise<Page<Entry<Item>>> {
    const afterId = after?.startsWith(IN_DATABASE) ? after.slice(IN_DATABASE.length) : undefined;
    const first =
      afterId === undefined ? await this.redis.page(filter, { limit, after }) : { items: [], next: null };
    if (first.next !== null) return first;
    const rest = (await this.adminEntries(filter)).filter(({ id }) => id > (afterId ?? ''));
    if (first.items.length === limit)
      return { items: first.items, next: rest.length > 0 ? IN_DATABASE : null };
    const { items, next } = pageOf(rest, limit - first.items.length, ({ id }) => IN_DATABASE + id);
    return { items: [...first.items, ...items], next };
  }

  async find(id: string): Promise<Entry<Item> | undefined> {
    const row = await this.admins.table.find(id);
    return row && (await this.isAdmin(row)) ? row : this.redis.find(id);
  }

  async *readAll(): AsyncIterable<Entry<Item>> {
    yield* this.redis.readAll();
    for await (const row of this.admins.table.readAll()) if (await this.isAdmin(row)) yield row;
  }

  async countLiveByClient(userName?: string): Promise<Map<string, number>> {
    const counts = await this.redis.countLiveByClient(userName);
    for (const { owner } of await this.adminEntries({ userName, expired: false }))
      counts.set(owner.clientId ?? '', (counts.get(owner.clientId ?? '') ?? 0) + 1);
    return counts;
  }

  async index(onProgress?: (count: number) => void, signal?: AbortSignal): Promise<void> {
    await this.admins.table.index(onProgress, signal);
    await this.redis.index(onProgress, signal);
  }

  async remove(entry: Entry<Item>): Promise<void> {
    const isAdmin = await this.isAdmin(entry);
    await this.admins.table.remove(entry);
    if (!isAdmin) await this.redis.remove(entry);
  }

  async countExpired(): Promise<number> {
    return (await this.admins.table.countExpired()) + (await this.redis.countExpired());
  }

  async *purge(): AsyncIterable<number> {
    yield* this.admins.table.purge();
    yield* this.redis.purge();
  }

  private async isAdmin({ issued }: Entry<Item>): Promise<boolean> {
    return issued !== undefined && this.admins.isAdminToken(issued);
  }

  /** By client, so that a million rows from before the move need not be read. */
  private async adminEntries(filter: InventoryFilter): Promise<Entry<Item>[]> {
    const { table } = this.admins;
    const clientIds =
      filter.clientId === undefined
        ? (await table.countLiveByClient(filter.userName ?? undefined)).keys()
        : [filter.clientId];
    const entries: Entry<Item>[] = [];
    for (const clientId of clientIds) {
      let after: string | null = (await this.admins.isAdminClient(clientId)) ? '' : null;
      while (after !== null) {
        const { items, next }: Page<Entry<Item>> = await table.page(
          { ...filter, clientId },
          { limit: 200, after },
        );
        for (const entry of items) if (await this.isAdmin(entry)) entries.push(entry);
        after = next;
      }
    }
    return entries.sort((a, b) => (a.id < b.id ? -1 : 1));
  }
}
