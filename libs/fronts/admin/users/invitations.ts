import { Injectable } from '@nestjs/common';
import { AuditLog, changesBetween } from '@perennial/domain/events';
import type { Actor } from '@perennial/domain/events';
import { commitUnderLocks } from '@perennial/domain/issued';
import { emailOf, NO_CONTEXT, UserLinks, UserMail, Users, UserStore } from '@perennial/domain/users';
import type { StoredUser } from '@perennial/domain/users';
import { Database } from '@perennial/platform/database';
import type { Transaction } from '@perennial/platform/database';
import { needsFullAdmin } from '../access/limits';
import { Problem } from '../http/problem';
import { DEFAULT_LINK_SECONDS } from './invitation.dto';
import type { LinkRequest, LinkView } from './invitation.dto';
import { UserAdmin } from './user-admin';
import { UserLimits } from './user-limits';

/** Makes the links by which users choose a password, for an admin to pass on or to have mailed. */
@Injectable()
export class Invitations {
  constructor(
    private readonly database: Database,
    private readonly admin: UserAdmin,
    private readonly users: Users,
    private readonly store: UserStore,
    private readonly links: UserLinks,
    private readonly mail: UserMail,
    private readonly limits: UserLimits,
    private readonly audit: AuditLog,
  ) {}

  async invite(actor: Actor, username: string, request: LinkRequest): Promise<LinkView> {
    this.assertPossible(request);
    if (await this.isHidden(username))
      throw new Problem(409, 'This name belongs to a user who is not built in');
    return this.withUser(actor, username, async (transaction, user) => {
      const obstacle = obstacleToLink(user, request);
      if (obstacle) throw new Problem(409, `This user ${obstacle}`);
      return (await this.inviteAll(transaction, actor, [user], request))[0] as LinkView;
    });
  }

  /** In the order of `users`. The transaction holds their locks, or has just created them, and none has an `obstacleToLink`. */
  async inviteAll(
    transaction: Transaction,
    actor: Actor,
    users: readonly StoredUser[],
    { send = false, expires_in = DEFAULT_LINK_SECONDS }: LinkRequest,
  ): Promise<LinkView[]> {
    for (const user of users) this.limits.assertMayChange(actor, user);
    // With a password they would outlast the provider's say, and keep the authorities of its groups.
    if (actor.limitedTo && users.some(({ upstream }) => upstream))
      throw needsFullAdmin('Making a link for a user whom a provider has made');
    const expiresAt = Date.now() + expires_in * 1000;
    await this.links.voidAllOf(transaction, users);
    const links = await this.links.add(
      transaction,
      users,
      actor.limitedTo ? 'narrow_admin' : 'admin',
      expiresAt,
    );
    if (send)
      await this.mail.sendLinks(
        transaction,
        links.map((link) => ({ ...link, topic: link.user.passwordHash === null ? 'invitation' : 'reset' })),
      );
    // A full admin who mails a link there trusts the address.
    for (const user of send && !actor.limitedTo ? users : [])
      if (user.hasEmailFromNarrowAdmin)
        await this.store.update(transaction, { ...user, hasEmailFromNarrowAdmin: false });
    const expires_at = new Date(expiresAt).toISOString();
    const changes = changesBetween(undefined, { expires_at, sent: send });
    await this.audit.recordAll(
      transaction,
      actor,
      users.map(({ username }) => ({ action: 'user.create_link', target: username, changes })),
    );
    return links.map(({ url }) => ({ url, expires_at }));
  }

  withdraw(actor: Actor, username: string): Promise<void> {
    return this.withUser(actor, username, async (transaction, user) => {
      this.limits.assertMayChange(actor, user);
      if (!(await this.links.voidAllOf(transaction, [user]))) throw Problem.notFound('link');
      await this.audit.record(transaction, actor, 'user.delete_link', username);
    });
  }

  /** Whether the name leads to a user of an earlier source. */
  async isHidden(username: string): Promise<boolean> {
    if (this.users.everySource('isManagedHere')) return false;
    return (await this.users.find(username, NO_CONTEXT))?.source.isManagedHere === false;
  }

  assertPossible({ send }: LinkRequest): void {
    if (send && !this.mail.isSetUp) throw Problem.field('send', 'needs PERENNIAL_SMTP_URL to be set', 409);
  }

  private async withUser<T>(
    actor: Actor,
    userName: string,
    work: (transaction: Transaction, user: StoredUser) => Promise<T>,
  ): Promise<T> {
    await this.admin.assertManaged(actor, userName);
    return commitUnderLocks(this.database, [{ userName }], async (transaction) => {
      const user = await this.store.find(transaction, userName);
      if (!user) throw Problem.notFound('user');
      return work(transaction, user);
    });
  }
}

/** Why a user cannot be given a link. */
export function obstacleToLink(
  { enabled, attributes }: StoredUser,
  { send }: LinkRequest,
): string | undefined {
  if (!enabled) return 'is disabled';
  return send && emailOf(attributes) === undefined
    ? 'has no attribute email with one plain address'
    : undefined;
}
