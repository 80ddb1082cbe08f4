import { Injectable } from '@nestjs/common';
import {
  BuiltInSource,
  Passkeys,
  PasswordCheck,
  UserLinks,
  UserMail,
  UserStore,
} from '@perennial/domain/users';
import type { Account, StoredUser } from '@perennial/domain/users';
import type { MailLanguage } from '@perennial/platform/config';
import type { Transaction } from '@perennial/platform/database';
import { Log } from '@perennial/platform/observability';
import type { EventFields } from '@perennial/platform/observability';
import { isGone, samePerson, UserChangedError } from './accounts';
import { EndAccess } from './end-access';

export interface PasswordChoice {
  readonly password: string;
  /** Of the page on which it was made. */
  readonly language: MailLanguage;
  readonly origin: EventFields;
}

/** Runs under the user's lock, on the user with their new password, and gives what is stored. It may throw to refuse. */
type Completion = (transaction: Transaction, user: StoredUser) => Promise<StoredUser>;

/** A built-in user's own choice of a password. */
@Injectable()
export class Passwords {
  constructor(
    private readonly source: BuiltInSource,
    private readonly store: UserStore,
    private readonly check: PasswordCheck,
    private readonly passkeys: Passkeys,
    private readonly links: UserLinks,
    private readonly mail: UserMail,
    private readonly endAccess: EndAccess,
    private readonly log: Log,
  ) {}

  /** Ends all their sessions, tokens and links, and gives the account as it is now. An admin's change in between wins. */
  async change(account: Account, choice: PasswordChoice, complete?: Completion): Promise<Account> {
    const { username: userName } = account;
    const passwordHash = await this.check.hash(choice.password);
    let changed = account;
    await this.endAccess.end({ reach: 'everything', userName, hasOneSpelling: true }, async (transaction) => {
      const before = await this.store.find(transaction, userName);
      if (!before?.enabled || isGone(samePerson(account, this.source.accountOf(before))))
        throw new UserChangedError();
      await this.passkeys.noteChange(transaction, account);
      const chosen = { ...before, passwordHash, mustChangePassword: false };
      const after = (await complete?.(transaction, chosen)) ?? chosen;
      await this.store.update(transaction, after);
      await this.check.forgiveFailures(transaction, userName);
      await this.links.voidAllOf(transaction, [after]);
      if ((await this.passkeys.newcomersAmong(transaction, [before])).size === 0)
        await this.mail.tell(transaction, 'password-changed', [after], choice.language);
      changed = this.source.accountOf(after);
    });
    this.log.security('password_changed', { ...choice.origin, user_name: userName });
    return changed;
  }
}
