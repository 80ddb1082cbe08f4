import { Injectable } from '@nestjs/common';
import type { EntityManager } from 'typeorm';
import { CodeStore } from '@perennial/codes';
import { Database } from '@perennial/database';
import { tokenKey } from '@perennial/spring-format';
import { GrantIndexer, lockOwner, ownerOf } from '@perennial/stored-grants';
import type { GrantTable, Owner } from '@perennial/stored-grants';
import { AccessTokenStore } from './access-token-store';
import type { StoredAccessToken } from './access-token-store';
import { RefreshTokenStore } from './refresh-token-store';
import type { StoredRefreshToken } from './refresh-token-store';
import { SpentGrants } from './spent-grants';

export interface Revoked {
  codes: number;
  refresh_tokens: number;
  access_tokens: number;
}

/** Runs in the revocation's transaction, under the owner's lock. If it throws, that transaction changes nothing. */
type Alongside = (transaction: EntityManager, revoked: Revoked) => Promise<void>;

const BATCH = 500;

/** Ends tokens under the lock that a refresh takes, so that no refresh can bring one back. */
@Injectable()
export class TokenRevoker {
  private readonly tables: [keyof Revoked, GrantTable][];

  constructor(
    private readonly database: Database,
    private readonly indexer: GrantIndexer,
    private readonly accessTokens: AccessTokenStore,
    private readonly refreshTokens: RefreshTokenStore,
    private readonly spentGrants: SpentGrants,
    codes: CodeStore,
  ) {
    // Each can produce the next, so this is the order in which to remove them.
    this.tables = [
      ['codes', codes],
      ['refresh_tokens', refreshTokens],
      ['access_tokens', accessTokens],
    ];
  }

  /** Ends every code and token of an owner, whoever wrote the rows. */
  async revokeAll(owner: Owner, alongside?: Alongside): Promise<Revoked> {
    if (owner.clientId === undefined && typeof owner.userName !== 'string')
      throw new RangeError('An owner is required');
    await this.catchUp();
    // A client can have millions. Those go in small steps first, so that the lock is held only for the last few.
    const early = owner.userName === undefined ? await this.sweep(owner) : nothing();
    const revoked = await this.database.transaction(async (transaction) => {
      await lockOwner(transaction, owner);
      const total = await this.removeOwned(transaction, owner, { ...early });
      await alongside?.(transaction, total);
      return total;
    });
    // Spring takes no lock, and may have rewritten a row just now.
    return (await this.catchUp()) > 0 ? this.sweep(owner, revoked) : revoked;
  }

  /** Ends a token together with its other half. */
  async revoke(stored: StoredAccessToken | StoredRefreshToken): Promise<void> {
    const { token, authentication } = stored;
    const refreshToken = 'refreshToken' in token ? token.refreshToken : token;
    const owner = ownerOf(authentication);
    await this.database.transaction(async (transaction) => {
      await lockOwner(transaction, owner);
      if (token !== refreshToken)
        await this.accessTokens.remove(transaction, { token_id: tokenKey(token.value) });
      if (refreshToken) await this.removeRefreshToken(transaction, refreshToken.value);
    });
  }

  /** Removes a refresh token, its access token, and its successors if it has just been rotated. Needs the owner's lock. */
  async removeRefreshToken(transaction: EntityManager, value: string): Promise<void> {
    await this.refreshTokens.remove(transaction, { token_id: tokenKey(value) });
    await this.accessTokens.remove(transaction, { refresh_token: tokenKey(value) });
    const rotated = await this.spentGrants.find('refresh_token', value, transaction);
    if (rotated) await this.removeOwned(transaction, rotated.login, nothing());
  }

  private async catchUp(): Promise<number> {
    let derived = 0;
    for (const [, table] of this.tables) derived += await this.indexer.catchUp(table);
    return derived;
  }

  private async removeOwned(transaction: EntityManager, owner: Owner, revoked: Revoked): Promise<Revoked> {
    for (const [kind, table] of this.tables)
      revoked[kind] += await table.remove(transaction, table.ownedBy(owner));
    return revoked;
  }

  private async sweep(owner: Owner, revoked: Revoked = nothing()): Promise<Revoked> {
    for (const [kind, table] of this.tables) {
      const owned = table.ownedBy(owner);
      for (;;) {
        const ids = await this.database.session((manager) =>
          table.values(manager, table.idColumn, owned, BATCH),
        );
        if (ids.length === 0) break;
        const removed = await this.database.transaction((transaction) =>
          table.remove(transaction, { ...table.withIds(ids), ...owned }),
        );
        revoked[kind] += removed;
        if (ids.length < BATCH || removed === 0) break;
      }
    }
    return revoked;
  }
}

function nothing(): Revoked {
  return { codes: 0, refresh_tokens: 0, access_tokens: 0 };
}
