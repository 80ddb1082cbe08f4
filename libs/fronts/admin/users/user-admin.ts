import { Injectable } from '@nestjs/common';
import type { EntityManager } from 'typeorm';
import { EndAccess } from '@perennial/domain/access';
import { ApprovalStore } from '@perennial/domain/approvals';
import { listItemProblem } from '@perennial/domain/clients';
import { AuditLog, changesBetween } from '@perennial/domain/events';
import type { Actor, AuditAction } from '@perennial/domain/events';
import { Database, DuplicateKeyError } from '@perennial/platform/database';
import {
  BuiltInSource,
  NO_CONTEXT,
  PasswordCheck,
  SecondFactors,
  Users,
  UserStore,
} from '@perennial/domain/users';
import { lockOwner } from '@perennial/domain/issued';
import { TokenRevoker } from '@perennial/domain/tokens';
import type { Attributes, StoredUser } from '@perennial/domain/users';
import { toList } from '../http/fields';
import type { ListInput } from '../http/fields';
import { toJson } from '../http/json';
import { mergePatch } from '../http/merge-patch';
import { assertUnchanged } from '../http/preconditions';
import { Problem } from '../http/problem';
import { LastAdmin } from './last-admin';
import { People } from './people';
import { UserLimits } from './user-limits';
import { assertBuiltIn, etagOf } from './user-views';
import { userFields } from './user.dto';
import type { NewUser, UserChange } from './user.dto';

interface UpdateOptions {
  /** The attributes are replaced, not merged. */
  readonly replaces?: boolean;
  readonly ifMatch?: string;
}

/** Changes the built-in users. */
@Injectable()
export class UserAdmin {
  constructor(
    private readonly database: Database,
    private readonly users: Users,
    private readonly people: People,
    private readonly store: UserStore,
    private readonly check: PasswordCheck,
    private readonly source: BuiltInSource,
    private readonly endAccess: EndAccess,
    private readonly factors: SecondFactors,
    private readonly approvals: ApprovalStore,
    private readonly revoker: TokenRevoker,
    private readonly lastAdmin: LastAdmin,
    private readonly limits: UserLimits,
    private readonly audit: AuditLog,
  ) {}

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
  ): Promise<StoredUser> {
    assertBuiltIn(this.users);
    // Tokens that remember no subject would pass from the one to the other.
    if (await this.people.isKeptElsewhere(username)) throw Problem.field('username', 'exists already', 409);
    const user = {
      username,
      authorities: authorityList(authorities),
      attributes: checkedAttributes(attributes ?? {}),
      enabled,
      mustChangePassword: password_change_required,
      passwordHash: await this.check.hash(password),
      createdAt: Date.now(),
    };
    this.limits.assertMayChange(actor, undefined, user);
    await this.limits.assertNoAdminElsewhere(actor, username);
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
    return user;
  }

  async update(
    actor: Actor,
    username: string,
    input: UserChange,
    { replaces = false, ifMatch }: UpdateOptions = {},
  ): Promise<StoredUser> {
    assertBuiltIn(this.users);
    if ((input.username ?? username) !== username) throw Problem.field('username', 'cannot be changed');
    const changes = {
      ...(input.enabled !== undefined && { enabled: input.enabled }),
      ...(input.password_change_required !== undefined && {
        mustChangePassword: input.password_change_required,
      }),
      ...(input.password !== undefined && { passwordHash: await this.check.hash(input.password) }),
    };
    return this.change(
      { actor, userName: username, ifMatch },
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
        this.limits.assertMayChange(actor, before, after);
        await this.lastAdmin.assertRemains(transaction, actor, before, after);
        await this.store.update(transaction, after);
        if (input.password !== undefined) await this.check.forgiveFailures(transaction, username);
        await this.record(transaction, actor, 'user.update', username, before, after);
        return after;
      },
    );
  }

  remove(actor: Actor, username: string, ifMatch?: string): Promise<void> {
    assertBuiltIn(this.users);
    return this.change({ actor, userName: username, ifMatch }, true, async (transaction, before) => {
      this.limits.assertMayChange(actor, before);
      await this.lastAdmin.assertRemains(transaction, actor, before);
      await this.store.remove(transaction, username);
      await this.factors.removeOfBuiltIn(transaction, this.source.accountOf(before));
      await this.approvals.remove(transaction, { userName: username });
      await this.record(transaction, actor, 'user.delete', username, before, undefined);
    });
  }

  private async change<T>(
    { actor, userName, ifMatch }: { actor: Actor; userName: string; ifMatch?: string },
    signsOut: boolean,
    work: (transaction: EntityManager, before: StoredUser) => Promise<T>,
  ): Promise<T> {
    if (!(await this.store.findUser(userName)) && (await this.users.find(userName, NO_CONTEXT)))
      throw new Problem(409, 'This user is not built in. Change them where they are kept');
    await this.limits.assertNoAdminElsewhere(actor, userName);
    let result: T | undefined;
    const run = async (transaction: EntityManager): Promise<void> => {
      await lockOwner(transaction, { userName });
      const before = await this.store.find(transaction, userName);
      if (!before) throw Problem.notFound('user');
      assertUnchanged('user', etagOf(before), ifMatch);
      result = await work(transaction, before);
    };
    if (!signsOut) await this.revoker.resume({ userName });
    await (signsOut
      ? this.endAccess.end({ reach: 'everything', userName, hasOneSpelling: true }, run)
      : this.database.transaction(run));
    return result as T;
  }

  private record(
    transaction: EntityManager,
    actor: Actor,
    action: AuditAction,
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
    const changes = changesBetween(before, after);
    if (changes.attributes)
      changes.attributes.names = Object.keys(changesBetween(states[0]?.attributes, states[1]?.attributes));
    return this.audit.record(transaction, actor, action, username, changes);
  }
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
