import { Injectable } from '@nestjs/common';
import { BuiltInSource, emailIdOf, UserLinks, UserLocks, UserStore } from '@perennial/domain/users';
import type { Account, User, UserLink } from '@perennial/domain/users';
import { Accounts, isGone, UserChangedError } from './accounts';
import { Passwords } from './passwords';
import type { PasswordChoice } from './passwords';
import { isAdmin } from './rules/admin.rule';

export interface OpenedLink {
  readonly link: UserLink;
  readonly account: Account;
  /** The user has had no password yet. */
  readonly isInvitation: boolean;
}

/** Decides what a link is good for. It stands for a password and no more: the policy is asked as after any other. */
@Injectable()
export class LinkAccess {
  constructor(
    private readonly links: UserLinks,
    private readonly accounts: Accounts,
    private readonly source: BuiltInSource,
    private readonly store: UserStore,
    private readonly passwords: Passwords,
    private readonly locks: UserLocks,
  ) {}

  /** It changes nothing, so a mail scanner spends no link. */
  async open(secret: string): Promise<OpenedLink | undefined> {
    const link = await this.links.find(secret);
    if (!link) return undefined;
    const { user_name: username, subject, password_stamp: passwordStamp } = link;
    const account = await this.accounts.current({ username, subject, passwordStamp });
    if (isGone(account) || !account.source.isManagedHere || !account.enabled || !isStillFor(link, account))
      return undefined;
    return { link, account, isInvitation: (await this.store.findUser(username))?.passwordHash === null };
  }

  /** Spends it. Undefined if it has been spent or voided since it was opened. */
  async redeem({ link, account }: OpenedLink, choice: PasswordChoice): Promise<Account | undefined> {
    // Or whoever reads their mail could ask for link after link, each with new guesses at the second factor.
    const keepWrongCodes = link.made_by === 'forgot' ? await this.locks.keepingOfCodes(account) : undefined;
    const origin = { ...choice.origin, reason: 'By a link' };
    try {
      return await this.passwords.change(account, { ...choice, origin }, async (transaction, user) => {
        if (!(await this.links.findById(transaction, link.id)) || !isStillFor(link, user))
          throw new UserChangedError();
        await keepWrongCodes?.(transaction, this.source.accountOf(user));
        return link.email_id === null
          ? user
          : { ...user, attributes: { ...user.attributes, email_verified: true } };
      });
    } catch (error) {
      if (error instanceof UserChangedError) return undefined;
      throw error;
    }
  }
}

/** An admin's edit voids such links. This is for a promotion or a new address by SQL, or by an earlier release. */
function isStillFor({ made_by, email_id }: UserLink, user: User): boolean {
  if (made_by === 'narrow_admin' && isAdmin(user)) return false;
  return email_id === null || email_id === emailIdOf(user.attributes ?? {});
}
