import { Injectable } from '@nestjs/common';
import { isFullAdmin } from '@perennial/domain/access';
import { ADMIN_AUTHORITY } from '@perennial/domain/clients';
import type { Actor } from '@perennial/domain/events';
import { UserStore } from '@perennial/domain/users';
import type { StoredUser } from '@perennial/domain/users';
import { lockFor } from '@perennial/platform/database';
import type { Transaction } from '@perennial/platform/database';
import { Problem } from '../http/problem';
import type { UserEdit } from './user-edit';

const canAdminister = (user?: StoredUser): boolean =>
  user !== undefined && user.enabled && user.passwordHash !== null && isFullAdmin(user);

/** Keeps the last admin user from locking themselves out. An admin client may do it, as that still gets in. */
@Injectable()
export class LastAdmin {
  constructor(private readonly store: UserStore) {}

  /** Call it once the edits are written. */
  async assertRemains(transaction: Transaction, actor: Actor, edits: readonly UserEdit[]): Promise<void> {
    const own = edits.find(({ before }) => before?.username === actor.userName);
    if (!canAdminister(own?.before) || canAdminister(own?.after)) return;
    // Of two who step down at once, the second sees the first.
    await lockFor(transaction, 'admin users');
    if (!(await this.store.withAuthority(transaction, ADMIN_AUTHORITY)).some(canAdminister))
      throw new Problem(
        409,
        'You are the last admin user. Make another before you delete, disable or demote yourself',
      );
  }
}
