import { Injectable } from '@nestjs/common';
import { isAdmin } from '@perennial/domain/access';
import { ADMIN_AUTHORITIES, ClientStore, CONSOLE_CLIENT_ID } from '@perennial/domain/clients';
import type { Actor } from '@perennial/domain/events';
import {
  contextIn,
  countedName,
  countedTypedName,
  despiteOutage,
  goesByParameters,
  Users,
  UserStore,
  usualSpellings,
} from '@perennial/domain/users';
import type { Account, StoredUser } from '@perennial/domain/users';
import { namesAdminPower } from '@perennial/formats/admin-power';
import { Settings } from '@perennial/platform/config';
import { Database } from '@perennial/platform/database';
import { assertCheapToCheck, needsFullAdmin } from '../access/limits';
import { Problem } from '../http/problem';
import { People } from './people';
import { hasGivenSubject } from './user-edit';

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
    private readonly clients: ClientStore,
    private readonly settings: Settings,
  ) {}

  /** For a built-in user, in the transaction of the change. */
  assertMayChange(actor: Actor, before: StoredUser | undefined, after?: StoredUser): void {
    if (!actor.limitedTo) return;
    if (before && isAdmin(before)) throw needsFullAdmin('Changing an admin');
    if (after?.authorities.some(namesAdminPower)) throw needsFullAdmin('Giving a user an admin authority');
    // To every app, the new user would be whoever had it before, perhaps an admin.
    if (!before && after && hasGivenSubject(after)) throw needsFullAdmin('Giving a user a sub');
    if (before?.upstream && after?.passwordHash)
      throw needsFullAdmin('Giving a password to a user whom a provider has made');
    if (after?.passwordHash && after.passwordHash !== before?.passwordHash)
      assertCheapToCheck(actor, after.passwordHash, this.settings.bcryptCost);
  }

  /** Before such a change: a password's failures and a user's tokens go by the name, which another source may have too. */
  async assertNoAdminElsewhere({ limitedTo }: Actor, name: string): Promise<void> {
    if (limitedTo && (await this.isAdminElsewhere([name]))) throw needsFullAdmin('Changing an admin');
  }

  /**
   * For sessions, tokens, locks and factors. Namesakes and like names share some of those: who could release the lock of
   * `ADMIN` could guess at the password of `admin` without end. Somebody who is gone may have been an admin, and return.
   */
  async assertMayTouch(
    { limitedTo }: Actor,
    name: string,
    context?: string,
    { isLock = false } = {},
  ): Promise<void> {
    if (!limitedTo) return;
    const [meant] =
      context === undefined
        ? await this.people.named(name)
        : [await this.users.find(name, contextIn(context))];
    if (!meant) throw Problem.notFound('user');
    if (isAdmin(meant)) throw needsFullAdmin('Changing an admin');
    const isLikeOneElsewhere = (): Promise<boolean | undefined> => {
      const answer = this.isAdminElsewhere([name, ...usualSpellings(name)], meant.context);
      // With like names in a directory, a built-in user shares only the lock.
      return meant.source.isManagedHere && !isLock ? despiteOutage(answer) : answer;
    };
    if ((await this.resemblesBuiltInAdmin(name)) || (await isLikeOneElsewhere()))
      throw needsFullAdmin("Changing a user whose name is like an admin's");
  }

  /** Namesakes share a lock, and one whom only a parameter of the login finds cannot be looked for. */
  async assertMayRelease(actor: Actor, { username, context }: Account): Promise<void> {
    await this.assertMayTouch(actor, username, context, { isLock: true });
    if (actor.limitedTo && goesByParameters(context))
      throw needsFullAdmin('Releasing a lock that users of other login parameters share');
  }

  private async resemblesBuiltInAdmin(name: string): Promise<boolean> {
    if (!this.users.anySource('isManagedHere')) return false;
    const admins = await this.database.session(
      (manager) => this.store.withAuthority(manager, ...ADMIN_AUTHORITIES),
      { timeoutMs: 30_000 },
    );
    return admins.some(({ username }) => shareCounts(username, name));
  }

  /** Another source cannot be listed, and may make somebody an admin for one client alone. */
  private async isAdminElsewhere(names: readonly string[], context?: string): Promise<boolean> {
    if (this.users.everySource('isManagedHere')) return false;
    const adminClients = await this.database.session((manager) =>
      this.clients.findMentioning(manager, 'scope', 'perennial:'),
    );
    const clientIds = [CONSOLE_CLIENT_ID, ...adminClients.map(({ id }) => id)];
    for (const name of new Set(names)) {
      const known = new Set([undefined, context, ...(await this.people.storedContextsOf(name))]);
      for (const login of [...known].map(contextIn))
        for (const clientId of new Set([login.clientId, ...clientIds])) {
          const account = await this.users.lookUp(name, { ...login, clientId });
          if (account && !account.source.isManagedHere && isAdmin(account)) return true;
        }
    }
    return false;
  }
}
