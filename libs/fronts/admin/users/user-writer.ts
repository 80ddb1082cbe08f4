import { Injectable } from '@nestjs/common';
import { AuthorityLosses, EndAccess, PasswordResets } from '@perennial/domain/access';
import type { ExactEnding } from '@perennial/domain/access';
import { ApprovalStore } from '@perennial/domain/approvals';
import { AuditLog } from '@perennial/domain/events';
import type { Actor } from '@perennial/domain/events';
import type { Revocation } from '@perennial/domain/tokens';
import {
  BuiltInSource,
  Identities,
  PasswordCheck,
  SecondFactors,
  UserLinks,
  UserStore,
} from '@perennial/domain/users';
import type { StoredUser } from '@perennial/domain/users';
import { lockAtLength } from '@perennial/platform/database';
import type { Transaction } from '@perennial/platform/database';
import { Problem } from '../http/problem';
import { LastAdmin } from './last-admin';
import { UserAddresses } from './user-addresses';
import { auditEntriesOf, hasGivenSubject, hasNewPassword, isRename, isUpdate, shutsOut } from './user-edit';
import type { UserEdit, UserUpdate } from './user-edit';
import { UserLimits } from './user-limits';

/** Every change that an admin makes to built-in users goes through here: checked, audited, and with its consequences. */
@Injectable()
export class UserWriter {
  constructor(
    private readonly store: UserStore,
    private readonly source: BuiltInSource,
    private readonly check: PasswordCheck,
    private readonly factors: SecondFactors,
    private readonly approvals: ApprovalStore,
    private readonly links: UserLinks,
    private readonly identities: Identities,
    private readonly resets: PasswordResets,
    private readonly addresses: UserAddresses,
    private readonly endAccess: EndAccess,
    private readonly losses: AuthorityLosses,
    private readonly lastAdmin: LastAdmin,
    private readonly limits: UserLimits,
    private readonly audit: AuditLog,
  ) {}

  /**
   * The transaction holds the lock of each user who exists, and has read them since. Once it is committed, give the
   * result to `TokenRevoker.finishEach`. A new user's name that is taken throws `DuplicateKeyError`.
   */
  async write(transaction: Transaction, actor: Actor, edits: readonly UserEdit[]): Promise<Revocation[]> {
    const revocations = await this.writeRows(transaction, actor, edits);
    return [...revocations, ...(await this.conclude(transaction, actor, edits))];
  }

  /** The first half of `write`, for a few hundred at a time. It is enough that the transaction holds their rows. */
  async writeRows(transaction: Transaction, actor: Actor, asked: readonly UserEdit[]): Promise<Revocation[]> {
    for (const { before, after } of asked) this.limits.assertMayChange(actor, before, after);
    const edits = await this.addresses.checked(transaction, actor, asked);
    await this.create(
      transaction,
      edits.flatMap(({ before, after }) => (before ? [] : (after ?? []))),
    );
    await this.update(transaction, edits.filter(isUpdate));
    for (const { before, after } of edits) if (before && !after) await this.remove(transaction, before);
    await this.audit.recordAll(transaction, actor, edits.flatMap(auditEntriesOf));
    return this.endAccess.record(transaction, edits.flatMap(endingsOf));
  }

  /** The second half, which needs their locks. Logins wait for those, so it is kept short. */
  async conclude(transaction: Transaction, actor: Actor, edits: readonly UserEdit[]): Promise<Revocation[]> {
    await this.lastAdmin.assertRemains(transaction, actor, edits);
    // Without the locks, `writeRows` could not keep them from signing in again.
    await this.endAccess.signOutAll(transaction, edits.flatMap(endingsOf));
    await this.addresses.follow(transaction, edits);
    const staying = edits.filter(isUpdate).filter((update) => endingsOf(update).length === 0);
    return this.losses.record(transaction, staying);
  }

  private async create(transaction: Transaction, users: readonly StoredUser[]): Promise<void> {
    const given = users.filter(hasGivenSubject);
    if (given.length > 0) {
      await lockAtLength(transaction, 'subjects');
      const subjects = given.map(({ subject }) => subject);
      const taken = await this.store.withSubjects(transaction, subjects);
      // For one of the same name, the insert says more.
      const isTaken = taken.some(({ username }) => !users.some((user) => user.username === username));
      if (isTaken || new Set(subjects).size < subjects.length)
        throw Problem.field('sub', "is another user's", 409);
    }
    await this.store.insertAll(transaction, users);
    const withPassword = users.filter(({ passwordHash }) => passwordHash !== null);
    await this.check.forgiveFailures(transaction, ...withPassword.map(({ username }) => username));
  }

  private async update(transaction: Transaction, updates: readonly UserUpdate[]): Promise<void> {
    await this.store.updateAll(
      transaction,
      updates.filter((update) => !isRename(update)),
    );
    for (const update of updates.filter(isRename)) await this.rename(transaction, update);
    const reset = updates
      .filter(hasNewPassword)
      .map(({ before, after }) => ({ ...before, username: after.username }));
    await this.resets.closeOtherWaysIn(transaction, ...reset);
    const forgiven = updates.filter((update) => hasNewPassword(update) || isRename(update));
    await this.check.forgiveFailures(transaction, ...forgiven.map(({ after }) => after.username));
  }

  /** What is theirs follows them, and what an earlier holder of the new name has left there goes. */
  private async rename(transaction: Transaction, { before, after }: UserUpdate): Promise<void> {
    await this.store.update(transaction, after, before.username);
    await this.factors.followRename(transaction, this.source.accountOf(before), after.username);
    await this.approvals.followRename(transaction, before.username, after.username);
    await this.identities.followRename(transaction, before, after.username);
    await this.links.followRename(transaction, before.username, after.username);
  }

  private async remove(transaction: Transaction, user: StoredUser): Promise<void> {
    await this.store.remove(transaction, user.username);
    await this.factors.removeOfBuiltIn(transaction, this.source.accountOf(user));
    await this.identities.removeAllOf(transaction, user);
    await this.approvals.remove(transaction, { userName: user.username });
  }
}

/** Tokens hold the name, so they cannot follow a user to another. */
function endingsOf(edit: UserEdit): ExactEnding[] {
  if (!edit.before) return [];
  const endsAll = shutsOut(edit) || (isUpdate(edit) && isRename(edit));
  return endsAll ? [{ reach: 'everything', userName: edit.before.username }] : [];
}
