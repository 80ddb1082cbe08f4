import { Injectable } from '@nestjs/common';
import { Database, sharedCommits } from '@perennial/platform/database';
import type { StatementBatch, Transaction } from '@perennial/platform/database';
import {
  findSpent,
  lockOwner,
  lockSubjectOf,
  ownerOf,
  pastHeldRows,
  recordSpent,
  RowIndexer,
  TableInventory,
} from '@perennial/domain/issued';
import type { Owner, Spent, Sweep } from '@perennial/domain/issued';
import { tokenKey } from '@perennial/formats/spring';
import type { StoredAccessToken, StoredRefreshToken } from '../token';
import { TokenStore } from '../token-store';
import type { Lineage, Removed, Renewal, Sharing, Slot, TokenPair } from '../token-store';
import { AccessTokenTable } from './access-token-table';
import { RefreshTokenTable } from './refresh-token-table';
import { SqlRemoval } from './sql-removal';

/** Spring's two token tables. They often have no keys, so each transaction takes its owner's lock. */
@Injectable()
export class SqlTokenStore extends TokenStore {
  readonly accessTokens: TableInventory<StoredAccessToken>;
  readonly refreshTokens: TableInventory<StoredRefreshToken>;
  private readonly together: ReturnType<typeof sharedCommits>;
  private readonly removal: SqlRemoval;

  constructor(
    protected readonly database: Database,
    private readonly accessTable: AccessTokenTable,
    protected readonly refreshTable: RefreshTokenTable,
    indexer: RowIndexer,
  ) {
    super();
    this.together = sharedCommits(database, [accessTable.name, refreshTable.name]);
    this.removal = new SqlRemoval(database, accessTable, refreshTable);
    this.refreshTokens = new TableInventory(database, indexer, refreshTable);
    this.accessTokens = new TableInventory(database, indexer, accessTable, (transaction, leaving) =>
      refreshTable.keepInformationOf(transaction, leaving),
    );
  }

  /** It needs nothing besides the database. */
  assertReady(): Promise<void> {
    return Promise.resolve();
  }

  findAccessToken(value: string): Promise<StoredAccessToken | undefined> {
    return this.accessTable.findByValue(value);
  }

  findRefreshToken(value: string): Promise<StoredRefreshToken | undefined> {
    return this.refreshTable.peek(value);
  }

  async findRemainsOf(refreshToken: string): Promise<StoredAccessToken | StoredRefreshToken | undefined> {
    return (await this.accessTable.peekByRefreshToken(refreshToken))[0];
  }

  findByKey(key: string): Promise<StoredAccessToken[]> {
    return this.accessTable.peekByKey(key);
  }

  findByLogin(login: Required<Owner>): Promise<StoredAccessToken[]> {
    return this.database.session((manager) => this.accessTable.findOwned(manager, login));
  }

  findSpent(value: string): Promise<Spent | undefined> {
    return this.database.session((manager) => findSpent(manager, 'refresh_token', value));
  }

  add(pair: TokenPair): Promise<void> {
    const { authentication } = pair.access;
    // A client's own token is one row that nothing can collide with, so it shares a commit and takes no lock.
    if (!authentication.user && !pair.refresh) return this.accessTable.insertWithOthers(pair.access);
    return this.together({
      lock: lockSubjectOf(ownerOf(authentication)),
      work: (batch) => this.insert(batch, pair),
    });
  }

  share(owner: Owner, key: string, decide: (slot: Slot) => Sharing): Promise<Sharing> {
    return this.atomically(owner, async (transaction) => {
      const { tokens, isKeyTaken } = await this.accessTable.findByKey(transaction, key);
      const refreshTokens = new Set<string>();
      for (const value of tokens.flatMap(({ token }) => token.refreshToken?.value ?? []))
        if (await this.refreshTable.find(transaction, value)) refreshTokens.add(value);
      const sharing = decide({ tokens, refreshTokens });
      const { effect, access, refresh, expiredRefreshToken } = sharing;
      if (effect === 'keep') return sharing;
      if (sharing.moved) await this.accessTable.rewrite(transaction, sharing.moved);
      if (effect === 'replace' && isKeyTaken) {
        await this.refreshTable.keepInformationOf(transaction, tokens);
        await this.accessTable.removeBy(transaction, 'authentication_id', [key]);
      }
      if (expiredRefreshToken !== undefined)
        await this.refreshTable.removeByValue(transaction, expiredRefreshToken);
      if (refresh) await this.refreshTable.insert(transaction, refresh);
      await (effect === 'update'
        ? this.accessTable.rewrite(transaction, access)
        : this.accessTable.insert(transaction, access));
      return sharing;
    });
  }

  renew(
    found: StoredRefreshToken,
    key: string | undefined,
    decide: (lineage: Lineage) => Renewal,
  ): Promise<Renewal | undefined> {
    const { value } = found.token;
    const id = tokenKey(value);
    const work = async (batch: StatementBatch): Promise<Renewal | undefined> => {
      const { tokens, isKeyTaken } = await this.accessTable.findByRefreshToken(batch, value, key);
      const refresh = await this.stillStored(batch, found, tokens);
      if (!refresh) return undefined;
      const renewal = decide({ refresh, accessTokens: tokens, isKeyTaken });
      if (renewal.effect === 'keep') return renewal;
      if (renewal.effect !== 'add') batch.delete(this.accessTable.name, 'refresh_token', id);
      if (renewal.effect === 'rotate') {
        batch.delete(this.refreshTable.name, 'token_id', id);
        recordSpent(batch, 'refresh_token', value, refresh);
      }
      this.insert(batch, renewal);
      return renewal;
    };
    return this.together({
      lock: lockSubjectOf(ownerOf(found.authentication)),
      touches: [id, key ?? id],
      work,
    });
  }

  rewrite(stored: StoredAccessToken | StoredRefreshToken): Promise<void> {
    return this.atomically(ownerOf(stored.authentication), (transaction) =>
      'key' in stored
        ? this.accessTable.rewrite(transaction, stored)
        : this.refreshTable.rewrite(transaction, stored),
    );
  }

  remove(
    owner: Owner,
    { accessToken, refreshToken }: { accessToken?: string; refreshToken?: string },
  ): Promise<void> {
    return this.atomically(owner, async (transaction) => {
      if (accessToken !== undefined)
        await this.accessTable.removeBy(transaction, 'token_id', [tokenKey(accessToken)]);
      if (refreshToken === undefined) return;
      await this.refreshTable.removeByValue(transaction, refreshToken);
      await this.accessTable.removeBy(transaction, 'refresh_token', [tokenKey(refreshToken)]);
    });
  }

  async removeOwned(owner: Owner, branchOf?: string): Promise<Removed> {
    // Branches are our own rows, which need no catching up.
    if (branchOf === undefined) for (const index of this.indexing({ owner })) await index();
    return this.removal.removeAtOnce(owner, { branchOf });
  }

  async *removeAll(sweep: Sweep): AsyncIterable<Removed> {
    const indexing = this.indexing(sweep);
    // Indexed again before the last part, as Spring may have refreshed a login meanwhile.
    yield* pastHeldRows([
      ...indexing,
      this.removal.sweep(sweep),
      ...indexing,
      this.removal.removeSuccessors(sweep),
    ]);
  }

  /** Each removal holds the sweep's record, so taking that away is enough. */
  closeSweep(): Promise<void> {
    return Promise.resolve();
  }

  /** Stores tokens of another store as they are. */
  async addCopies(
    transaction: Transaction,
    tokens: readonly (StoredAccessToken | StoredRefreshToken)[],
  ): Promise<void> {
    for (const stored of tokens)
      await ('key' in stored
        ? this.accessTable.insert(transaction, stored)
        : this.refreshTable.insert(transaction, stored));
  }

  /** Without an access token it is read again, for the extra fields that a purge may have moved to it. */
  protected async stillStored(
    batch: StatementBatch,
    found: StoredRefreshToken,
    accessTokens: readonly StoredAccessToken[],
  ): Promise<StoredRefreshToken | undefined> {
    if (!(await this.refreshTable.hold(batch, found.token.value))) return undefined;
    return accessTokens.length > 0 ? found : this.refreshTable.findIn(batch, found.token.value);
  }

  /** Refresh tokens first, as their user may be known only from their access token. */
  private indexing(sweep: Pick<Sweep, 'owner' | 'signal'>): (() => Promise<void>)[] {
    return [this.refreshTokens, this.accessTokens].map((inventory) => () => inventory.indexFor(sweep));
  }

  private insert(batch: StatementBatch, { access, refresh }: TokenPair): void {
    if (refresh) this.refreshTable.add(batch, refresh);
    this.accessTable.add(batch, access);
  }

  private atomically<T>(owner: Owner, work: (transaction: Transaction) => Promise<T>): Promise<T> {
    const locked = async (transaction: Transaction): Promise<T> => {
      await lockOwner(transaction, owner);
      return work(transaction);
    };
    // Spring, running beside us, takes no lock, and may be first with a key.
    return this.database.transaction(locked, { retryDuplicates: true, subject: lockSubjectOf(owner) });
  }
}
