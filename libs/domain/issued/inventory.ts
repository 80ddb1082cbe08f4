import type { Page, PageRequest, Purgeable } from '@perennial/platform/database';
import type { TokenOrCode } from './authentication';
import type { Owner } from './owner';

/** One stored token or code, readable or not. */
export interface Entry<Item extends TokenOrCode = TokenOrCode> {
  /** Of no use as a credential. */
  readonly id: string;
  /** As far as it can be told. */
  readonly owner: Owner;
  readonly createdAt: number | null;
  /** Missing if it cannot be read, and `problem` then says why. */
  readonly issued?: Item;
  readonly problem?: string;
  /** The Spring Security release that it was written for, if it says. */
  securityVersion(): string | undefined;
}

export interface InventoryFilter extends Owner {
  readonly expired?: boolean;
}

/** All the stored access tokens, refresh tokens or codes: what admins, doctor and the purge work on. */
export interface Inventory<Item extends TokenOrCode = TokenOrCode> extends Purgeable {
  /** Where they are, for an operator to read. */
  readonly name: string;
  page(filter: InventoryFilter, request: PageRequest): Promise<Page<Entry<Item>>>;
  find(id: string): Promise<Entry<Item> | undefined>;
  /** In constant memory. It changes nothing, and works before any migration. */
  readAll(): AsyncIterable<Entry<Item>>;
  countLiveByClient(userName?: string): Promise<Map<string, number>>;
  /** Makes what Spring has written findable by owner and expiry. The other methods do so as they need it. */
  index(onProgress?: (count: number) => void, signal?: AbortSignal): Promise<void>;
  /** Removes this entry and no other. */
  remove(entry: Entry<Item>): Promise<void>;
}
