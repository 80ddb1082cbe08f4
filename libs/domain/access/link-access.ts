import { Injectable } from '@nestjs/common';
import {
  BuiltInSource,
  emailIdOf,
  Passkeys,
  SecondFactors,
  UserLinks,
  UserLocks,
  UserMail,
  UserStore,
} from '@perennial/domain/users';
import type { Account, NewPasskey, StoredUser, User, UserLink } from '@perennial/domain/users';
import type { Transaction } from '@perennial/platform/database';
import { Log } from '@perennial/platform/observability';
import { Accounts, isGone, samePerson, UserChangedError } from './accounts';
import { EndAccess } from './end-access';
import { PasswordResets } from './password-resets';
import { Passwords } from './passwords';
import type { PasswordChoice } from './passwords';
import { isAdmin } from './rules/admin.rule';

export interface OpenedLink {
  readonly link: UserLink;
  readonly account: Account;
  /** The user has had no password yet. */
  readonly isInvitation: boolean;
  /** Nor a second factor or a provider, which a passkey would get round. */
  readonly takesPasskey: boolean;
}

type PasskeyChoice = Omit<PasswordChoice, 'password'> & { readonly passkey: NewPasskey };

/** Decides what a link is good for. It stands for a password and no more: the policy is asked as after any other. */
@Injectable()
export class LinkAccess {
  constructor(
    private readonly links: UserLinks,
    private readonly accounts: Accounts,
    private readonly source: BuiltInSource,
    private readonly store: UserStore,
    private readonly passwords: Passwords,
    private readonly resets: PasswordResets,
    private readonly locks: UserLocks,
    private readonly factors: SecondFactors,
    private readonly passkeys: Passkeys,
    private readonly endAccess: EndAccess,
    private readonly mail: UserMail,
    private readonly log: Log,
  ) {}

  /** It changes nothing, so a mail scanner spends no link. */
  async open(secret: string): Promise<OpenedLink | undefined> {
    const link = await this.links.find(secret);
    if (!link) return undefined;
    const { user_name: username, subject, password_stamp: passwordStamp } = link;
    const account = await this.accounts.current({ username, subject, passwordStamp });
    if (isGone(account) || !account.source.isManagedHere || !account.enabled || !isStillFor(link, account))
      return undefined;
    const isInvitation = (await this.store.findUser(username))?.passwordHash === null;
    return {
      link,
      account,
      isInvitation,
      takesPasskey: isInvitation && !account.upstream && !(await this.factors.isEnrolled(account)),
    };
  }

  /** Spends it. Undefined if it has been spent or voided since it was opened. */
  async redeem({ link, account }: OpenedLink, choice: PasswordChoice): Promise<Account | undefined> {
    // Or whoever reads their mail could ask for link after link, each with new guesses at the second factor.
    const keepWrongCodes = link.made_by === 'forgot' ? await this.locks.keepingOfCodes(account) : undefined;
    const origin = { ...choice.origin, reason: 'By a link' };
    return this.passwords
      .change(account, { ...choice, origin }, async (transaction, user) => {
        const completed = await this.confirm(transaction, link, user);
        await this.resets.closeOtherWaysIn(transaction, user);
        await keepWrongCodes?.(transaction, this.source.accountOf(user));
        return completed;
      })
      .catch(unlessChanged);
  }

  /** The same for a first passkey, which ends all that a password would. It gives their recovery codes too. */
  async redeemForPasskey(
    { link, account }: OpenedLink,
    { passkey, language, origin }: PasskeyChoice,
  ): Promise<{ account: Account; codes: string[] } | undefined> {
    const { username: userName } = account;
    const add = await this.passkeys.additionOf(account, passkey);
    let done: { account: Account; codes: string[] } | undefined;
    const ended = await this.endAccess
      .end({ reach: 'everything', userName, hasOneSpelling: true }, async (transaction) => {
        const before = await this.store.find(transaction, userName);
        if (!before?.enabled || isGone(samePerson(account, this.source.accountOf(before))))
          throw new UserChangedError();
        const after = await this.confirm(transaction, link, { ...before, mustChangePassword: false });
        await this.resets.closeOtherWaysIn(transaction, before);
        const codes = await add(transaction);
        // It has joined a factor that they have set up since the link was opened.
        if (!codes) throw new UserChangedError();
        await this.store.update(transaction, after);
        await this.links.voidAllOf(transaction, [after]);
        await this.mail.tell(transaction, 'passkey-added', [after], language);
        done = { account: this.source.accountOf(after), codes };
      })
      .catch(unlessChanged);
    if (!ended) return undefined;
    for (const event of ['passkey_added', 'second_factor_added'] as const)
      this.log.security(event, { ...origin, user_name: userName, reason: 'By a link' });
    return done;
  }

  /** Under the user's lock. Gives them with the address that a mailed link has proved. */
  private async confirm(transaction: Transaction, link: UserLink, user: StoredUser): Promise<StoredUser> {
    if (!(await this.links.findById(transaction, link.id)) || !isStillFor(link, user))
      throw new UserChangedError();
    return link.email_id === null
      ? user
      : { ...user, attributes: { ...user.attributes, email_verified: true } };
  }
}

function unlessChanged(error: unknown): undefined {
  if (!(error instanceof UserChangedError)) throw error;
  return undefined;
}

/** An admin's edit voids such links. This is for a promotion or a new address by SQL, or by an earlier release. */
function isStillFor({ made_by, email_id }: UserLink, user: User): boolean {
  if (made_by === 'narrow_admin' && isAdmin(user)) return false;
  return email_id === null || email_id === emailIdOf(user.attributes ?? {});
}
