import { Injectable } from '@nestjs/common';
import { Database, LockedError } from '@perennial/platform/database';
import type { Transaction } from '@perennial/platform/database';
import { ClientDirectory, isOpenTo } from '@perennial/domain/clients';
import type { Client } from '@perennial/domain/clients';
import { lockOwner } from '@perennial/domain/issued';
import type { Authentication } from '@perennial/domain/issued';
import { PendingLogins, Sessions } from '@perennial/domain/sessions';
import type { Session } from '@perennial/domain/sessions';
import { authoritiesOf } from '@perennial/domain/tokens';
import type { Account } from '@perennial/domain/users';
import { Accounts, isGone, UserChangedError } from './accounts';

/**
 * Checks again what allowed a code or a token, once that is stored. `EndAccess` commits its cause before it removes
 * tokens, so either this sees the cause or the removal sees the token. Each check throws `UserChangedError`.
 */
@Injectable()
export class Confirmation {
  constructor(
    private readonly database: Database,
    private readonly accounts: Accounts,
    private readonly clients: ClientDirectory,
    private readonly sessions: Sessions,
    private readonly pending: PendingLogins,
  ) {}

  /** `added` are the authorities that a custom grant has given beyond the source's. */
  async ofLogin(account: Account, client: Client, added: readonly string[] = []): Promise<void> {
    const today = await this.unchanged(account);
    // The cached row will do: the sweep after a narrowing begins only when every cache has expired.
    const present = (await this.clients.find(client.id)) ?? client;
    if (!isOpenTo(present, [...today.authorities, ...added])) throw new UserChangedError();
  }

  /** For a new session or pending login. Those end before the cause is committed, so this waits for whoever has the lock. */
  async ofSignIn(account: Account): Promise<void> {
    if (!account.source.isManagedHere) return;
    await this.database
      .transaction((transaction) => lockOwner(transaction, { userName: account.username }))
      .catch((error: unknown) => {
        // Other users share the lock row, so one that stays held must not fail a login.
        if (!(error instanceof LockedError)) throw error;
      });
    await this.unchanged(account);
  }

  async ofSession({ id, account }: Session, client: Client): Promise<void> {
    const [isOpen] = await Promise.all([this.sessions.isOpen(id), this.ofLogin(account, client)]);
    if (!isOpen) throw new UserChangedError();
  }

  /** For a login that has failed its check: whether no other login of this user can have a use for its token. */
  async isShutOut(holder: Authentication): Promise<boolean> {
    const today = await this.accounts.ofHolder(holder);
    if (isGone(today)) return true;
    const client = await this.clients.find(holder.request.clientId);
    return client !== undefined && !isOpenTo(client, authoritiesOf(holder, today));
  }

  /** For a session or a pending login, in a transaction that holds its user's lock. */
  async ofBrowser(transaction: Transaction, id: string): Promise<void> {
    if (!(await this.sessions.isHeld(transaction, id)) && !(await this.pending.isHeld(transaction, id)))
      throw new UserChangedError();
  }

  private async unchanged(account: Account): Promise<Account> {
    // A change made elsewhere removes no token, so there is no race to lose.
    const today = account.source.isManagedHere ? await this.accounts.current(account) : account;
    if (isGone(today) || today.enabled !== account.enabled) throw new UserChangedError();
    return today;
  }
}
