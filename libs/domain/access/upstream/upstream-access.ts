import { Injectable } from '@nestjs/common';
import { commitUnderLocks } from '@perennial/domain/issued';
import { Identities, identityIdOf, isAdmittedBy, Users } from '@perennial/domain/users';
import type { Account, Identity, Upstream } from '@perennial/domain/users';
import { Database } from '@perennial/platform/database';
import { Log } from '@perennial/platform/observability';
import type { EventFields } from '@perennial/platform/observability';
import { ProviderError } from '@perennial/platform/providers';
import type { Profile } from '@perennial/platform/providers';
import { Accounts, UserChangedError } from '../accounts';
import { deny } from '../decision';
import type { Deny } from '../decision';
import { MadeUsers } from './made-users';

export const NOT_ADMITTED = deny('The account is in no allowed domain or organization');

const MAX_ATTEMPTS = 8;

/** Says whose account a login at a provider is. Whether they may come in is for the policy to say. */
@Injectable()
export class UpstreamAccess {
  constructor(
    private readonly database: Database,
    private readonly users: Users,
    private readonly identities: Identities,
    private readonly made: MadeUsers,
    private readonly accounts: Accounts,
    private readonly log: Log,
  ) {}

  async accountOf(upstream: Upstream, profile: Profile, origin: EventFields): Promise<Account | Deny> {
    let identity = await this.find(upstream, profile);
    if (!isAdmittedBy(upstream, profile)) {
      if (identity) await this.made.disown(upstream, identity);
      return NOT_ADMITTED;
    }
    if (identity) await this.update(upstream, profile, identity);
    for (let attempt = 1; !identity; attempt++) {
      if (!this.users.anySource('isManagedHere'))
        return deny('Built-in users are not in use, so none can be made');
      if (attempt > MAX_ATTEMPTS) throw new UserChangedError();
      const name = await this.made.make(upstream, profile);
      if (name !== undefined) this.log.security('user_arrived', { ...origin, user_name: name });
      identity = await this.find(upstream, profile);
    }
    const { user_name: username, subject, login_context: context } = identity;
    return this.accounts.current({ username, subject, context: context ?? undefined });
  }

  /** Ask once their session is stored: either an unlinking or a reset has ended that, or this sees it. */
  async stillLeadsTo(account: Account, upstream: Upstream, profile: Profile): Promise<boolean> {
    // The lock waits for an unlinking that has ended their sessions, and is not yet committed.
    const identity = await commitUnderLocks(this.database, [{ userName: account.username }], (transaction) =>
      this.identities.find(transaction, identityIdOf(upstream, profile)),
    );
    return identity?.subject === account.subject;
  }

  private find(upstream: Upstream, profile: Profile): Promise<Identity | undefined> {
    return this.database.session((manager) => this.identities.find(manager, identityIdOf(upstream, profile)));
  }

  /** If their groups cannot be stored, the earlier ones must not go on counting. */
  private async update(upstream: Upstream, profile: Profile, identity: Identity): Promise<void> {
    try {
      await this.made.update(upstream, profile, identity);
    } catch (error) {
      if (error instanceof ProviderError) await this.made.disown(upstream, identity);
      throw error;
    }
  }
}
