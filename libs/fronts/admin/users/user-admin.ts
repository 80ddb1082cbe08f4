import { Injectable } from '@nestjs/common';
import type { EntityManager } from 'typeorm';
import { EndAccess } from '@perennial/domain/access';
import { ApprovalStore } from '@perennial/domain/approvals';
import { ClientStore, listItemProblem } from '@perennial/domain/clients';
import { Database, DuplicateKeyError } from '@perennial/platform/database';
import type { Page } from '@perennial/platform/database';
import {
  BuiltInSource,
  contextIn,
  NO_CONTEXT,
  PasswordCheck,
  SecondFactors,
  Users,
  UserStore,
} from '@perennial/domain/users';
import { lockOwner } from '@perennial/domain/issued';
import { TokenRevoker } from '@perennial/domain/tokens';
import type { Account, Attributes, StoredUser } from '@perennial/domain/users';
import { AuditLog, changesBetween } from '../audit/audit-log';
import type { Actor } from '../audit/audit-log';
import { toList } from '../http/fields';
import type { ListInput } from '../http/fields';
import { toJson } from '../http/json';
import { mergePatch } from '../http/merge-patch';
import { pageRequest } from '../http/paging';
import { Problem } from '../http/problem';
import { LastAdmin } from './last-admin';
import { userFields } from './user.dto';
import type { NewUser, UserChange, UserQuery, UserView } from './user.dto';

@Injectable()
export class UserAdmin {
  constructor(
    private readonly database: Database,
    private readonly users: Users,
    private readonly clients: ClientStore,
    private readonly store: UserStore,
    private readonly check: PasswordCheck,
    private readonly source: BuiltInSource,
    private readonly endAccess: EndAccess,
    private readonly factors: SecondFactors,
    private readonly approvals: ApprovalStore,
    private readonly revoker: TokenRevoker,
    private readonly lastAdmin: LastAdmin,
    private readonly audit: AuditLog,
  ) {}

  async list(query: UserQuery): Promise<Page<UserView>> {
    this.assertBuiltIn();
    const page = await this.store.page(pageRequest(query), query.search);
    const items: UserView[] = [];
    for (const user of page.items) items.push(await this.view(this.source.accountOf(user)));
    return { ...page, items };
  }

  async get(username: string, context?: string): Promise<UserView> {
    return this.view(existing(await this.users.find(username, contextIn(context))));
  }

  /** For a user of any source, even one who is gone from it. Their browsers are signed out, as one may be on the lost phone. */
  async resetSecondFactor(actor: Actor, userName: string, context?: string): Promise<void> {
    const contexts = context === undefined ? await this.factors.contextsOf(userName) : [context];
    if (contexts.length > 1)
      throw new Problem(
        409,
        `Several users of this name have one. Give one of these as login_context: ${contexts.join(', ')}`,
      );
    const account = await this.users.find(userName, contextIn(contexts[0]));
    const remove = await this.factors.removalOf(account ?? { username: userName, context: contexts[0] });
    await this.endAccess.end({ reach: 'browsers', userName, account }, async (transaction) => {
      if (!(await remove(transaction))) throw Problem.notFound('second factor');
      await this.audit.record(transaction, actor, 'user.reset_second_factor', userName, {
        second_factor: { from: true, to: false },
      });
    });
  }

  /** Whether another source has the name, for any client that an admin has registered. */
  async isKeptElsewhere(username: string): Promise<boolean> {
    const { account, used } = await this.users.search(username, NO_CONTEXT);
    if (account || contextIn(used).clientId === undefined) return account?.source.isManagedHere === false;
    const ids: string[] = [];
    for await (const { client } of this.clients.readAll())
      if (client && !client.archived && !client.settings.self_registered) ids.push(client.id);
    for (const clientId of ids)
      if (await this.users.lookUp(username, { ...NO_CONTEXT, clientId })) return true;
    return false;
  }

  async create(
    actor: Actor,
    {
      username,
      password,
      authorities = [],
      enabled = true,
      attributes,
      password_change_required = false,
    }: NewUser,
  ): Promise<UserView> {
    this.assertBuiltIn();
    // Tokens that remember no subject would pass from the one to the other.
    if (await this.isKeptElsewhere(username)) throw Problem.field('username', 'exists already', 409);
    const user = {
      username,
      authorities: authorityList(authorities),
      attributes: checkedAttributes(attributes ?? {}),
      enabled,
      mustChangePassword: password_change_required,
      passwordHash: await this.check.hash(password),
      createdAt: Date.now(),
    };
    await this.revoker.resume({ userName: username });
    try {
      await this.database.transaction(async (transaction) => {
        await this.store.insert(transaction, user);
        await this.check.forgiveFailures(transaction, username);
        await this.record(transaction, actor, 'user.create', username, undefined, user);
      });
    } catch (error) {
      throw error instanceof DuplicateKeyError ? Problem.field('username', 'exists already', 409) : error;
    }
    return this.view(this.source.accountOf(user));
  }

  async update(
    actor: Actor,
    username: string,
    input: UserChange,
    { replaces = false } = {},
  ): Promise<UserView> {
    this.assertBuiltIn();
    if ((input.username ?? username) !== username) throw Problem.field('username', 'cannot be changed');
    const changes = {
      ...(input.enabled !== undefined && { enabled: input.enabled }),
      ...(input.password_change_required !== undefined && {
        mustChangePassword: input.password_change_required,
      }),
      ...(input.password !== undefined && { passwordHash: await this.check.hash(input.password) }),
    };
    await this.change(
      username,
      input.enabled === false || input.password !== undefined,
      async (transaction, before) => {
        const given = input.attributes ?? {};
        const attributes =
          replaces || input.attributes === null ? given : mergePatch(before.attributes, given);
        const authorities =
          input.authorities === undefined
            ? before.authorities
            : authorityList(input.authorities, before.authorities);
        const after = { ...before, ...changes, authorities, attributes: checkedAttributes(attributes) };
        await this.lastAdmin.assertRemains(transaction, actor, before, after);
        await this.store.update(transaction, after);
        if (input.password !== undefined) await this.check.forgiveFailures(transaction, username);
        await this.record(transaction, actor, 'user.update', username, before, after);
      },
    );
    return this.get(username);
  }

  remove(actor: Actor, username: string): Promise<void> {
    this.assertBuiltIn();
    return this.change(username, true, async (transaction, before) => {
      await this.lastAdmin.assertRemains(transaction, actor, before);
      await this.store.remove(transaction, username);
      await this.factors.removeOfBuiltIn(transaction, this.source.accountOf(before));
      await this.approvals.remove(transaction, { userName: username });
      await this.record(transaction, actor, 'user.delete', username, before, undefined);
    });
  }

  private async change(
    userName: string,
    signsOut: boolean,
    work: (transaction: EntityManager, before: StoredUser) => Promise<void>,
  ): Promise<void> {
    if (!(await this.store.findUser(userName)) && (await this.users.find(userName, NO_CONTEXT)))
      throw new Problem(409, 'This user is not built in. Change them where they are kept');
    const run = async (transaction: EntityManager): Promise<void> => {
      await lockOwner(transaction, { userName });
      await work(transaction, existing(await this.store.find(transaction, userName)));
    };
    if (!signsOut) await this.revoker.resume({ userName });
    await (signsOut
      ? this.endAccess.end({ reach: 'everything', userName, hasOneSpelling: true }, run)
      : this.database.transaction(run));
  }

  private async view(user: Account): Promise<UserView> {
    return { ...userFields(user), second_factor: await this.factors.isEnrolled(user) };
  }

  private record(
    transaction: EntityManager,
    actor: Actor,
    action: string,
    username: string,
    ...states: [StoredUser | undefined, StoredUser | undefined]
  ): Promise<number> {
    const [before, after] = states.map(
      (user) =>
        user && {
          ...userFields(user),
          attributes: Object.keys(user.attributes).length > 0 ? user.attributes : null,
          password_change_required: user.mustChangePassword || null,
          password: user.passwordHash,
        },
    );
    return this.audit.record(transaction, actor, action, username, changesBetween(before, after));
  }

  private assertBuiltIn(): void {
    if (!this.users.anySource('isManagedHere'))
      throw new Problem(
        409,
        'Users come from PERENNIAL_USER_QUERY or a custom user source. List and change them where they are kept',
      );
  }
}

function existing<User>(user: User | undefined): User {
  if (!user) throw Problem.notFound('user');
  return user;
}

function checkedAttributes(attributes: Record<string, unknown>): Attributes {
  // They may be stored in every token.
  if (Buffer.byteLength(toJson(attributes)) > 8192)
    throw Problem.field('attributes', 'must be at most 8192 bytes as JSON');
  return attributes as Attributes;
}

/** What the user has already stays, however odd. */
function authorityList(input: ListInput, held: readonly string[] = []): string[] {
  const authorities = toList(input);
  const problem = authorities
    .filter((name) => !held.includes(name))
    .map(listItemProblem)
    .find(Boolean);
  if (problem) throw Problem.field('authorities', `has an item that ${problem}`);
  // They are stored in every token, whose column holds 64 KB.
  if (authorities.join().length > 8192)
    throw Problem.field('authorities', 'must be at most 8192 characters in all');
  return authorities;
}
