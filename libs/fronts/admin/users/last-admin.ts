import { Injectable } from '@nestjs/common';
import { isFullAdmin } from '@perennial/domain/access';
import { ADMIN_AUTHORITY } from '@perennial/domain/clients';
import type { Actor } from '@perennial/domain/events';
import { BuiltInSource, Passkeys, UserStore } from '@perennial/domain/users';
import type { StoredUser } from '@perennial/domain/users';
import { lockFor } from '@perennial/platform/database';
import type { Transaction } from '@perennial/platform/database';
import { Problem } from '../http/problem';
import type { UserEdit } from './user-edit';

const isActiveAdmin = (user?: StoredUser): boolean => user !== undefined && user.enabled && isFullAdmin(user);

/** Keeps the last admin user from locking themselves out. An admin client may do it, as that still gets in. */
@Injectable()
export class LastAdmin {
  constructor(
    private readonly store: UserStore,
    private readonly source: BuiltInSource,
    private readonly passkeys: Passkeys,
  ) {}

  /** Call it once the edits are written. */
  async assertRemains(transaction: Transaction, actor: Actor, edits: readonly UserEdit[]): Promise<void> {
    const own = edits.find(({ before }) => before?.username === actor.userName);
    if (!isActiveAdmin(own?.before) || isActiveAdmin(own?.after)) return;
    await this.assertAnyGetsIn(transaction, 'delete, disable or demote yourself');
  }

  /** Call it once a user's second factor is removed, which may have been their only way in. */
  async assertRemainsAfterReset(transaction: Transaction, actor: Actor, userName: string): Promise<void> {
    if (actor.userName === userName && isActiveAdmin(await this.store.find(transaction, userName)))
      await this.assertAnyGetsIn(transaction, 'reset your own passkeys');
  }

  private async assertAnyGetsIn(transaction: Transaction, deed: string): Promise<void> {
    // Of two who step down at once, the second sees the first.
    await lockFor(transaction, 'admin users');
    for (const user of await this.store.withAuthority(transaction, ADMIN_AUTHORITY))
      if (isActiveAdmin(user) && (await this.canSignIn(transaction, user))) return;
    throw new Problem(409, `You are the last admin user. Make another before you ${deed}`);
  }

  private async canSignIn(transaction: Transaction, user: StoredUser): Promise<boolean> {
    if (user.passwordHash !== null) return true;
    const passkeys = await this.passkeys.ofBuiltIn(transaction, this.source.accountOf(user));
    return passkeys.some(({ signsInAlone }) => signsInAlone);
  }
}
