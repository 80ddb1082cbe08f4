import { Injectable } from '@nestjs/common';
import { EndAccess } from '@perennial/domain/access';
import { COMMAND_LINE, FIRST_START, LastLogins } from '@perennial/domain/events';
import type { Actor } from '@perennial/domain/events';
import { commitUnderLocks } from '@perennial/domain/issued';
import { TokenRevoker } from '@perennial/domain/tokens';
import {
  despiteOutage,
  NO_CONTEXT,
  PasswordCheck,
  subjectOfBuiltIn,
  Users,
  UserStore,
} from '@perennial/domain/users';
import type { StoredUser } from '@perennial/domain/users';
import { Settings } from '@perennial/platform/config';
import { Database, DuplicateKeyError } from '@perennial/platform/database';
import type { Transaction } from '@perennial/platform/database';
import { assertUnchanged } from '../http/preconditions';
import { Problem } from '../http/problem';
import { People } from './people';
import { UserLimits } from './user-limits';
import {
  authorityList,
  checkedAttributes,
  checkedHash,
  checkedSubject,
  patchedAttributes,
} from './user-rules';
import { assertBuiltIn, etagOf } from './user-views';
import { UserWriter } from './user-writer';
import type { NewUser, UserChange } from './user.dto';

interface UpdateOptions {
  /** The attributes are replaced, not merged. */
  readonly replaces?: boolean;
  readonly ifMatch?: string;
}

const nameIsTaken = (): Problem => Problem.field('username', 'exists already', 409);

function asConflict(error: unknown): never {
  throw error instanceof DuplicateKeyError ? nameIsTaken() : error;
}

/** Creates, changes and deletes one built-in user. */
@Injectable()
export class UserAdmin {
  constructor(
    private readonly database: Database,
    private readonly users: Users,
    private readonly people: People,
    private readonly store: UserStore,
    private readonly writer: UserWriter,
    private readonly check: PasswordCheck,
    private readonly endAccess: EndAccess,
    private readonly revoker: TokenRevoker,
    private readonly logins: LastLogins,
    private readonly limits: UserLimits,
    private readonly settings: Settings,
  ) {}

  async create(actor: Actor, input: NewUser): Promise<StoredUser> {
    assertBuiltIn(this.users);
    const { username, sub } = input;
    await this.assertMayTake(actor, username);
    const createdAt = Date.now();
    const after = {
      username,
      subject: sub === undefined ? subjectOfBuiltIn(username, createdAt) : checkedSubject(sub),
      authorities: authorityList(input.authorities ?? []),
      attributes: checkedAttributes(input.attributes ?? {}),
      enabled: input.enabled ?? true,
      mustChangePassword: input.password_change_required ?? false,
      passwordHash: await this.firstHashOf(input),
      createdAt,
    };
    await this.revoker.resume({ userName: username });
    await this.database
      .transaction((transaction) => this.writer.write(transaction, actor, [{ after }]))
      .catch(asConflict);
    return after;
  }

  async update(
    actor: Actor,
    username: string,
    input: UserChange,
    { replaces = false, ifMatch }: UpdateOptions = {},
  ): Promise<StoredUser> {
    await this.assertManaged(actor, username);
    const { username: newName = username, password } = input;
    // The body of another user, sent here by mistake, must not rename this one.
    if (replaces && newName !== username)
      throw Problem.field('username', 'cannot be changed, except by PATCH');
    const passwordHash = password === undefined ? undefined : await this.check.hash(password);
    const editIn = async (transaction: Transaction): Promise<{ before: StoredUser; after: StoredUser }> => {
      const before = await this.read(transaction, username, ifMatch);
      return { before, after: changed(before, input, passwordHash, replaces) };
    };
    const disables = input.enabled === false;
    if (!disables && password === undefined) await this.revoker.resume({ userName: username });
    const followRename =
      newName === username ? undefined : await this.prepareRename(actor, username, newName, editIn);
    const { after, revocations } = await this.underLock(username, async (transaction) => {
      const edit = await editIn(transaction);
      const revocations = await this.writer.write(transaction, actor, [{ ...edit, disables }]);
      await followRename?.(transaction);
      return { after: edit.after, revocations };
    }).catch(asConflict);
    await this.revoker.finishEach(revocations);
    return after;
  }

  async remove(actor: Actor, username: string, ifMatch?: string): Promise<void> {
    await this.assertManaged(actor, username);
    const revocations = await this.underLock(username, async (transaction) =>
      this.writer.write(transaction, actor, [{ before: await this.read(transaction, username, ifMatch) }]),
    );
    await this.revoker.finishEach(revocations);
  }

  /** For what only a built-in user has. */
  async assertManaged(actor: Actor, username: string): Promise<void> {
    assertBuiltIn(this.users);
    if (!(await this.store.findUser(username)) && (await this.users.find(username, NO_CONTEXT)))
      throw new Problem(409, 'This user is not built in. Change them where they are kept');
    await this.limits.assertNoAdminElsewhere(actor, username);
  }

  private async assertMayTake(actor: Actor, username: string): Promise<void> {
    // Tokens that remember no subject would pass from the one to the other.
    const isTaken = this.people.isKeptElsewhere(username);
    // The operator needs an admin most while the directory is away.
    const isOperator = actor === COMMAND_LINE || actor === FIRST_START;
    if (await (isOperator ? despiteOutage(isTaken) : isTaken)) throw nameIsTaken();
    await this.limits.assertNoAdminElsewhere(actor, username);
  }

  /** Ends what an earlier holder has left under the new name, before it could count as this user's. */
  private async prepareRename(
    actor: Actor,
    from: string,
    to: string,
    editIn: (transaction: Transaction) => Promise<{ before: StoredUser; after: StoredUser }>,
  ): Promise<(transaction: Transaction) => Promise<void>> {
    await this.assertMayTake(actor, to);
    const { before, after } = await this.database.session(editIn);
    this.limits.assertMayChange(actor, before, after);
    await this.endAccess.end(
      { reach: 'everything', userName: to, hasOneSpelling: true },
      async (transaction) => {
        if (await this.store.find(transaction, to)) throw nameIsTaken();
      },
    );
    const lastLoginAt = (await this.logins.ofBuiltIn([before]))(before);
    return (transaction) => this.logins.followRename(transaction, from, to, lastLoginAt);
  }

  private async firstHashOf({ password, password_hash: hash }: NewUser): Promise<string | null> {
    if (hash === undefined) return password === undefined ? null : this.check.hash(password);
    if (password !== undefined) throw Problem.field('password_hash', 'cannot go with password');
    return checkedHash(hash, this.settings.userPasswordFormat);
  }

  private underLock<T>(userName: string, work: (transaction: Transaction) => Promise<T>): Promise<T> {
    return commitUnderLocks(this.database, [{ userName }], work);
  }

  private async read(transaction: Transaction, username: string, ifMatch?: string): Promise<StoredUser> {
    const user = await this.store.find(transaction, username);
    if (!user) throw Problem.notFound('user');
    assertUnchanged('user', etagOf(user), ifMatch);
    return user;
  }
}

function changed(
  before: StoredUser,
  input: UserChange,
  passwordHash: string | undefined,
  replaces: boolean,
): StoredUser {
  if ((input.sub ?? before.subject) !== before.subject) throw Problem.field('sub', 'cannot be changed');
  const { attributes, authorities } = input;
  return {
    ...before,
    username: input.username ?? before.username,
    enabled: input.enabled ?? before.enabled,
    mustChangePassword: input.password_change_required ?? before.mustChangePassword,
    passwordHash: passwordHash ?? before.passwordHash,
    authorities:
      authorities === undefined ? before.authorities : authorityList(authorities, before.authorities),
    attributes:
      replaces || attributes === null
        ? checkedAttributes(attributes ?? {})
        : patchedAttributes(before.attributes, attributes ?? {}),
  };
}
