import { Injectable } from '@nestjs/common';
import { isAdmin } from '@perennial/domain/access';
import { ADMIN_AUTHORITIES } from '@perennial/domain/clients';
import type { Actor } from '@perennial/domain/events';
import {
  contextIn,
  countedName,
  countedTypedName,
  Users,
  UserStore,
  usualSpellings,
} from '@perennial/domain/users';
import type { User } from '@perennial/domain/users';
import { Database } from '@perennial/platform/database';
import { namesAdminPower, needsFullAdmin } from '../access/limits';
import { Problem } from '../http/problem';
import { People } from './people';

const shareCounts = (one: string, other: string): boolean =>
  [countedName, countedTypedName].some((counted) => counted(one) === counted(other));

/** Keeps a narrow admin from the users through whom they would get more. */
@Injectable()
export class UserLimits {
  constructor(
    private readonly database: Database,
    private readonly users: Users,
    private readonly store: UserStore,
    private readonly people: People,
  ) {}

  /** For a built-in user, in the transaction of the change. */
  assertMayChange({ limitedTo }: Actor, before: User | undefined, after?: User): void {
    if (!limitedTo) return;
    if (before && isAdmin(before)) throw needsFullAdmin('Changing an admin');
    if (after?.authorities.some(namesAdminPower)) throw needsFullAdmin('Giving a user an admin authority');
  }

  /**
   * For sessions, tokens, locks and factors. Namesakes and like names share some of those: who could release the lock of
   * `ADMIN` could guess at the password of `admin` without end. Somebody who is gone may have been an admin, and return.
   */
  async assertMayTouch({ limitedTo }: Actor, name: string, context?: string): Promise<void> {
    if (!limitedTo) return;
    const named = await this.people.named(name);
    const meant = context === undefined ? named[0] : await this.users.find(name, contextIn(context));
    if (!meant) throw Problem.notFound('user');
    if (isAdmin(meant)) throw needsFullAdmin('Changing an admin');
    if (named.some(isAdmin) || (await this.resemblesAdmin(name, meant.context)))
      throw needsFullAdmin("Changing a user whose name is like an admin's");
  }

  private async resemblesAdmin(name: string, context?: string): Promise<boolean> {
    for (const authority of this.users.anySource('isManagedHere') ? ADMIN_AUTHORITIES : []) {
      const admins = await this.database.session((manager) => this.store.withAuthority(manager, authority), {
        timeoutMs: 30_000,
      });
      if (admins.some(({ username }) => shareCounts(username, name))) return true;
    }
    // Another source cannot be listed.
    for (const spelling of this.users.everySource('isManagedHere') ? [] : usualSpellings(name))
      for (const { context: each } of [{ context }, ...(await this.people.named(spelling))]) {
        const account = await this.users.lookUp(spelling, contextIn(each));
        if (account && isAdmin(account)) return true;
      }
    return false;
  }
}
