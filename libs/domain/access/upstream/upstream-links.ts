import { Injectable } from '@nestjs/common';
import { commitUnderLocks } from '@perennial/domain/issued';
import type { Session } from '@perennial/domain/sessions';
import {
  Identities,
  identityIdOf,
  isAdmittedBy,
  isAt,
  Namesakes,
  Passkeys,
  UpstreamStore,
  UserMail,
} from '@perennial/domain/users';
import type { Account, Identity, Upstream } from '@perennial/domain/users';
import type { MailLanguage } from '@perennial/platform/config';
import { Database, DuplicateKeyError } from '@perennial/platform/database';
import type { Transaction } from '@perennial/platform/database';
import type { Profile } from '@perennial/platform/providers';
import { Accounts, isGone } from '../accounts';
import { Confirmation } from '../confirmation';
import { EndAccess } from '../end-access';

export type LinkOutcome = 'linked' | 'not_admitted' | 'taken';

export class LastWayInError extends Error {
  override readonly name: string = 'LastWayInError';
}

/** Lets a local user sign in by a provider too. It takes a sign-in to both, never a like name or address. */
@Injectable()
export class UpstreamLinks {
  constructor(
    private readonly database: Database,
    private readonly identities: Identities,
    private readonly upstreams: UpstreamStore,
    private readonly passkeys: Passkeys,
    private readonly accounts: Accounts,
    private readonly namesakes: Namesakes,
    private readonly confirmation: Confirmation,
    private readonly endAccess: EndAccess,
    private readonly mail: UserMail,
  ) {}

  async of(account: Account): Promise<Identity[]> {
    const own: Identity[] = [];
    for (const identity of await this.database.session((manager) => this.identities.of(manager, account)))
      if (!(await this.namesakes.isAnothers(account, identity.user_name, identity.login_context)))
        own.push(identity);
    return own;
  }

  /** It takes the place of their earlier link to this provider. */
  async link(
    session: Session,
    upstream: Upstream,
    profile: Profile,
    language: MailLanguage,
  ): Promise<LinkOutcome> {
    if (!isAdmittedBy(upstream, profile)) return 'not_admitted';
    const { account } = session;
    const id = identityIdOf(upstream, profile);
    const own = await this.of(account);
    if (own.some((identity) => identity.id === id)) return 'linked';
    const held = await this.database.session((manager) => this.identities.find(manager, id));
    if (held && !(await this.hasLostItsUser(held))) return 'taken';
    const replaced = [
      ...own.filter(({ upstream_id }) => upstream_id === upstream.id),
      ...(held ? [held] : []),
    ];
    try {
      await commitUnderLocks(this.database, [{ userName: account.username }], async (transaction) => {
        await this.confirmation.ofBrowser(transaction, session.id);
        for (const identity of replaced) await this.identities.remove(transaction, identity);
        await this.identities.add(transaction, upstream, profile, account);
        await this.mail.tell(transaction, 'provider-linked', [account], language);
      });
      return 'linked';
    } catch (error) {
      if (error instanceof DuplicateKeyError) return 'taken';
      throw error;
    }
  }

  /** Their other browsers are signed out, as one may have come in by it. False if there is no such link. May throw `LastWayInError`. */
  async unlink(session: Session, upstreamId: string): Promise<boolean> {
    const { account } = session;
    const linked = (await this.of(account)).filter(({ upstream_id }) => upstream_id === upstreamId);
    if (linked.length === 0) return false;
    const ending = { reach: 'browsers', userName: account.username, account, spared: session } as const;
    await this.endAccess.end(ending, async (transaction) => {
      for (const identity of linked) await this.identities.remove(transaction, identity);
      if (!account.lacksPassword || (await this.isLinked(transaction, account))) return;
      const passkeys = await this.passkeys.ofBuiltIn(transaction, account);
      if (!passkeys.some(({ signsInAlone }) => signsInAlone)) throw new LastWayInError();
    });
    return true;
  }

  /** For a built-in user. Links outlast their upstream and its issuer, and lead nowhere then. */
  async isLinked(transaction: Transaction, account: Account): Promise<boolean> {
    const identities = await this.identities.of(transaction, account);
    return (await this.upstreams.all(transaction)).some((upstream) =>
      identities.some((each) => isAt(upstream, each)),
    );
  }

  private async hasLostItsUser({ user_name: username, subject, login_context }: Identity): Promise<boolean> {
    return isGone(await this.accounts.current({ username, subject, context: login_context ?? undefined }));
  }
}
