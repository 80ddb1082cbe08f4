import { Injectable } from '@nestjs/common';
import { EndAccess, UpstreamLinks } from '@perennial/domain/access';
import { AuditLog, changesBetween } from '@perennial/domain/events';
import type { Actor } from '@perennial/domain/events';
import { Identities } from '@perennial/domain/users';
import type { Account, Identity } from '@perennial/domain/users';
import { Problem } from '../http/problem';
import { UserLimits } from '../users/user-limits';

export function isLinked({ upstream }: Account, { upstream_id }: Identity): boolean {
  return upstream?.id !== upstream_id;
}

/** Shows and removes who a user, of any source, is at the providers. */
@Injectable()
export class IdentityAdmin {
  constructor(
    private readonly identities: Identities,
    private readonly links: UpstreamLinks,
    private readonly limits: UserLimits,
    private readonly endAccess: EndAccess,
    private readonly audit: AuditLog,
  ) {}

  of(user: Account): Promise<Identity[]> {
    return this.links.of(user);
  }

  /** Their browsers are signed out, as one may have come in by it. */
  async unlink(actor: Actor, user: Account, upstreamId: string): Promise<void> {
    const { username: userName, context } = user;
    await this.limits.assertMayTouch(actor, userName, context);
    // Several, if the upstream has had another issuer.
    const identities = (await this.of(user)).filter(({ upstream_id }) => upstream_id === upstreamId);
    if (identities.length === 0) throw Problem.notFound('identity');
    if (!identities.every((identity) => isLinked(user, identity)))
      throw new Problem(409, 'This provider has made the user. Disable them, or give them a password first');
    await this.endAccess.end({ reach: 'browsers', userName, account: user }, async (transaction) => {
      for (const identity of identities)
        if (!(await this.identities.remove(transaction, identity))) throw Problem.notFound('identity');
      const changes = changesBetween({ upstream: upstreamId, login_context: context }, undefined);
      await this.audit.record(transaction, actor, 'user.unlink', userName, changes);
    });
  }
}
