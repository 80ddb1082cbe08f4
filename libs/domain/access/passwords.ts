import { Injectable } from '@nestjs/common';
import { BuiltInSource, PasswordCheck, UserStore } from '@perennial/domain/users';
import type { Account } from '@perennial/domain/users';
import { Log } from '@perennial/platform/observability';
import type { EventOrigin } from '@perennial/platform/observability';
import { isGone, samePerson, UserChangedError } from './accounts';
import { EndAccess } from './end-access';

/** A built-in user's own change of password. */
@Injectable()
export class Passwords {
  constructor(
    private readonly source: BuiltInSource,
    private readonly store: UserStore,
    private readonly check: PasswordCheck,
    private readonly endAccess: EndAccess,
    private readonly log: Log,
  ) {}

  /** Ends all their sessions and tokens, and gives the account as it is now. An admin's change in between wins. */
  async change(account: Account, password: string, origin: EventOrigin): Promise<Account> {
    const { username: userName } = account;
    const passwordHash = await this.check.hash(password);
    let changed = account;
    await this.endAccess.end({ reach: 'everything', userName, hasOneSpelling: true }, async (transaction) => {
      const before = await this.store.find(transaction, userName);
      if (!before?.enabled || isGone(samePerson(account, this.source.accountOf(before))))
        throw new UserChangedError();
      const after = { ...before, passwordHash, mustChangePassword: false };
      await this.store.update(transaction, after);
      await this.check.forgiveFailures(transaction, userName);
      changed = this.source.accountOf(after);
    });
    this.log.security('password_changed', { ...origin, user_name: userName });
    return changed;
  }
}
