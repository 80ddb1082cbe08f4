import { Injectable } from '@nestjs/common';
import { AuditLog, changesBetween } from '@perennial/domain/events';
import type { Actor } from '@perennial/domain/events';
import { lockOwner } from '@perennial/domain/issued';
import { emailOf, Passkeys, standingOf, UserLinks, Users, UserStore } from '@perennial/domain/users';
import type { StoredUser } from '@perennial/domain/users';
import { BYTE_ORDER_MARK, csvLine } from '@perennial/formats/csv';
import { Database, inTurns } from '@perennial/platform/database';
import type { Transaction } from '@perennial/platform/database';
import { Log } from '@perennial/platform/observability';
import { Problem } from '../../http/problem';
import type { LinkRequest, LinkView } from '../invitation.dto';
import { Invitations, obstacleToLink } from '../invitations';
import { UserLimits } from '../user-limits';
import { assertBuiltIn } from '../user-views';
import { allUsers } from './all-users';
import { actorFor } from './announcing';
import type { LeftOut, LinksMade, UserLinkView } from './bulk.dto';

export interface LinkOptions extends LinkRequest {
  /** Without it, the links are only mailed. */
  readonly shownAs?: 'json' | 'csv';
  /** Also for those who have a link. Otherwise a second run would void what the first has given out. */
  readonly renews?: boolean;
}

/** Each transaction holds their locks, for which logins wait. */
const USERS_AT_ONCE = 64;
const COLUMNS = ['username', 'email', 'url', 'expires_at'] as const;
const STOPPED = 'Not all links could be made. Ask for links again to get the rest';

/** One whom a provider has made signs in there. With a password, they would outlast their account at it. */
export function awaitsPassword(user: StoredUser): boolean {
  return user.passwordHash === null && !standingOf(user);
}

/** Makes links for many users who have no password. */
@Injectable()
export class BulkLinks {
  constructor(
    private readonly database: Database,
    private readonly users: Users,
    private readonly store: UserStore,
    private readonly links: UserLinks,
    private readonly passkeys: Passkeys,
    private readonly invitations: Invitations,
    private readonly limits: UserLimits,
    private readonly audit: AuditLog,
    private readonly log: Log,
  ) {}

  assertPossible(options: LinkOptions): void {
    this.invitations.assertPossible(options);
  }

  async makeForAll(actor: Actor, options: LinkOptions): Promise<LinksMade> {
    assertBuiltIn(this.users);
    this.assertPossible(options);
    const names: string[] = [];
    for await (const users of allUsers(this.store))
      names.push(...users.filter(awaitsPassword).map(({ username }) => username));
    return this.make(actor, names, options);
  }

  /** It does not throw half-way, since the links that are made by then would be lost. */
  async make(actor: Actor, names: readonly string[], options: LinkOptions): Promise<LinksMade> {
    const result: LinksMade = { made: 0, sent: 0, kept: 0, left_out: [] };
    const items: UserLinkView[] = [];
    try {
      for await (const some of inTurns(names, USERS_AT_ONCE)) {
        const due = await this.due(actor, some, options, result);
        const made = await this.database.transaction((transaction) =>
          this.invite(transaction, actorFor(actor, names.length), due, options),
        );
        items.push(...made);
      }
      const changes = changesBetween({}, { made: items.length });
      if (items.length > 0)
        await this.database.transaction((transaction) =>
          this.audit.record(transaction, actor, 'users.create_links', '', changes),
        );
    } catch (error) {
      this.log.error('Links for users could not be made', error);
      result.warning = STOPPED;
    }
    const lines = (): string[] => items.map((item) => csvLine(COLUMNS.map((column) => item[column])));
    return {
      ...result,
      made: items.length,
      sent: options.send ? items.filter(({ email }) => email !== null).length : 0,
      items: options.shownAs === 'json' ? items : undefined,
      csv: options.shownAs === 'csv' ? BYTE_ORDER_MARK + csvLine(COLUMNS) + lines().join('') : undefined,
    };
  }

  /** Notes the others in `result`. */
  private async due(
    actor: Actor,
    names: readonly string[],
    options: LinkOptions,
    result: { kept: number; left_out: LeftOut[] },
  ): Promise<string[]> {
    const users = await this.database.session((manager) => this.store.findAll(manager, names));
    const holders = options.renews ? undefined : await this.links.expiriesOf(users);
    const newcomers = await this.database.session((manager) => this.passkeys.newcomersAmong(manager, users));
    const due: string[] = [];
    for (const user of users) {
      // They have taken their invitation, with a passkey.
      if (user.passwordHash === null && !newcomers.has(user.username)) continue;
      const reason = obstacleFor(user, options) ?? (await this.limitOn(actor, user));
      if (reason) result.left_out.push({ username: user.username, reason });
      else if (holders?.has(user.username)) result.kept++;
      else due.push(user.username);
    }
    return due;
  }

  private async limitOn(actor: Actor, user: StoredUser): Promise<string | undefined> {
    if (await this.invitations.isHidden(user.username)) return 'has the name of a user who is not built in';
    try {
      this.limits.assertMayChange(actor, user);
      await this.limits.assertNoAdminElsewhere(actor, user.username);
      return undefined;
    } catch (error) {
      if (error instanceof Problem) return 'is an admin';
      throw error;
    }
  }

  private async invite(
    transaction: Transaction,
    actor: Actor,
    names: readonly string[],
    options: LinkOptions,
  ): Promise<UserLinkView[]> {
    await lockOwner(transaction, ...names.map((userName) => ({ userName })));
    const users = (await this.store.findAll(transaction, names)).filter(
      (user) => !obstacleFor(user, options),
    );
    const items: UserLinkView[] = [];
    for (const hasAddress of [true, false]) {
      const some = users.filter(({ attributes }) => (emailOf(attributes) !== undefined) === hasAddress);
      if (some.length === 0) continue;
      const request = { expires_in: options.expires_in, send: hasAddress && options.send };
      const links = await this.invitations.inviteAll(transaction, actor, some, request);
      items.push(
        ...some.map(({ username, attributes }, index) => ({
          username,
          email: emailOf(attributes) ?? null,
          ...(links[index] as LinkView),
        })),
      );
    }
    return items;
  }
}

/** Somebody without an address still gets a link if the admin is shown it. */
function obstacleFor(user: StoredUser, { send, shownAs }: LinkOptions): string | undefined {
  if (standingOf(user)) return 'signs in at a provider';
  return user.passwordHash === null
    ? obstacleToLink(user, { send: send && !shownAs })
    : 'has a password by now';
}
