import { Injectable } from '@nestjs/common';
import type { Transaction } from '@perennial/platform/database';
import { PendingLogins, Sessions } from '@perennial/domain/sessions';
import type { Session } from '@perennial/domain/sessions';
import type { Account } from '@perennial/domain/users';
import { Accounts, isGone, UserChangedError } from './accounts';

/**
 * Checks again what allowed a code or a token, once that is stored. `EndAccess` commits its cause before it removes
 * tokens, so either this sees the cause or the removal sees the token. Each method throws `UserChangedError`.
 */
@Injectable()
export class Confirmation {
  constructor(
    private readonly accounts: Accounts,
    private readonly sessions: Sessions,
    private readonly pending: PendingLogins,
  ) {}

  async ofLogin(account: Account): Promise<void> {
    // A change made elsewhere removes no token, so there is no race to lose.
    if (!account.source.isManagedHere) return;
    const today = await this.accounts.current(account);
    if (isGone(today) || today.enabled !== account.enabled) throw new UserChangedError();
  }

  async ofSession({ id, account }: Session): Promise<void> {
    const [isOpen] = await Promise.all([this.sessions.isOpen(id), this.ofLogin(account)]);
    if (!isOpen) throw new UserChangedError();
  }

  /** For a session or a pending login, in a transaction that holds its user's lock. */
  async ofBrowser(transaction: Transaction, id: string): Promise<void> {
    if (!(await this.sessions.isHeld(transaction, id)) && !(await this.pending.isHeld(transaction, id)))
      throw new UserChangedError();
  }
}
