import { isDeepStrictEqual } from 'node:util';
import { Injectable } from '@nestjs/common';
import type { Actor } from '@perennial/domain/events';
import { nameKeyOf, Users, UserStore } from '@perennial/domain/users';
import type { StoredUser } from '@perennial/domain/users';
import { hasInvisible } from '@perennial/formats/typed-text';
import { Settings } from '@perennial/platform/config';
import { Database, inTurns } from '@perennial/platform/database';
import type { Transaction } from '@perennial/platform/database';
import { needsFullAdmin } from '../../access/limits';
import { Problem } from '../../http/problem';
import { validated } from '../../http/validation';
import { Pace } from '../files/pace';
import type { UserRow } from '../files/user-row';
import { People } from '../people';
import { UserAddresses } from '../user-addresses';
import { UserLimits } from '../user-limits';
import { NewUser } from '../user.dto';
import { userAfter } from './row-edit';

export interface PlannedUser {
  readonly row: UserRow;
  readonly before?: StoredUser;
  readonly after: StoredUser;
  readonly isChanged: boolean;
  readonly distrustsEmail: boolean;
}

/** So that logins still find a connection to the other source. */
const LOOK_UPS_AT_ONCE = 4;

/** Works out what a file would change, without a lock. What is refused goes into the faults of its row. */
@Injectable()
export class ImportPlanner {
  constructor(
    private readonly database: Database,
    private readonly users: Users,
    private readonly store: UserStore,
    private readonly people: People,
    private readonly limits: UserLimits,
    private readonly addresses: UserAddresses,
    private readonly settings: Settings,
  ) {}

  async plan(actor: Actor, rows: readonly UserRow[]): Promise<PlannedUser[]> {
    const [planned, pace, seen] = [[] as PlannedUser[], new Pace(), new Seen()];
    for await (const some of inTurns(rows)) {
      const inputs = new Map<UserRow, NewUser>();
      for (const row of some) {
        await pace.breathe();
        const input = await inputOf(row);
        if (input) inputs.set(row, input);
      }
      const stored = await this.database.session((manager) => this.concerned(manager, [...inputs.values()]));
      for (const [row, input] of inputs) {
        await pace.breathe();
        const before = stored.byName.get(input.username);
        const after = userAfter(row, input, before, this.settings.userPasswordFormat);
        const distrustsEmail = row.fields.email_from_narrow_admin === true;
        const user = { row, before, after, isChanged: !isDeepStrictEqual(before, after), distrustsEmail };
        row.noting(() => seen.add(user, input));
        if (!before) row.noting(() => assertIsNew(input, stored));
        if (!before && input.sub === undefined) row.noting(() => assertIsName(input.username));
        row.noting(() => this.assertAllowed(actor, user, input));
        if (actor.limitedTo && user.isChanged) await this.checkAddress(actor, user);
        planned.push(user);
      }
    }
    if (!this.users.everySource('isManagedHere'))
      for await (const some of inTurns(planned, LOOK_UPS_AT_ONCE))
        await Promise.all(some.map((user) => this.checkOtherSources(actor, user)));
    return planned;
  }

  private async concerned(manager: Transaction, inputs: readonly NewUser[]): Promise<Concerned> {
    const names = inputs.map(({ username }) => username);
    const byName = new Map((await this.store.findAll(manager, names)).map((user) => [user.username, user]));
    const fresh = inputs.filter(({ username }) => !byName.has(username));
    const subjects = fresh.flatMap(({ sub }) => sub ?? []);
    const holders = subjects.length > 0 ? await this.store.withSubjects(manager, subjects) : [];
    const alike = await this.store.withNamesLike(
      manager,
      fresh.flatMap(({ username, sub }) => (sub === undefined ? username : [])),
    );
    return {
      byName,
      subjects: new Set(holders.map(({ subject }) => subject)),
      nameKeys: new Set(alike.map(({ username }) => nameKeyOf(username))),
    };
  }

  private assertAllowed(actor: Actor, { before, after, isChanged }: PlannedUser, input: NewUser): void {
    if (actor.limitedTo && before?.hasEmailFromNarrowAdmin && !after.hasEmailFromNarrowAdmin)
      throw needsFullAdmin('Clearing email_from_narrow_admin');
    // A hash counts as new even if it is the present one, or a dry run would tell whether a guess is right.
    if (input.password_hash !== undefined)
      this.limits.assertMayChange(actor, before && { ...before, passwordHash: null }, after);
    else if (isChanged) this.limits.assertMayChange(actor, before, after);
  }

  private async checkAddress(actor: Actor, user: PlannedUser): Promise<void> {
    await this.database
      .session((manager) => this.addresses.checked(manager, actor, [user]))
      .catch((error) => user.row.note(error));
  }

  private async checkOtherSources(
    actor: Actor,
    { row, before, after, isChanged }: PlannedUser,
  ): Promise<void> {
    if (!isChanged) return;
    if (!before && (await this.people.isKeptElsewhere(after.username)))
      row.faults.push({ field: 'username', message: 'belongs to a user of another source' });
    else await this.limits.assertNoAdminElsewhere(actor, after.username).catch((error) => row.note(error));
  }
}

/** The stored users who bear on some rows. */
interface Concerned {
  readonly byName: ReadonlyMap<string, StoredUser>;
  readonly subjects: ReadonlySet<string>;
  readonly nameKeys: ReadonlySet<string>;
}

/** Without the fields that are refused, so that the others are still checked. Undefined without a name. */
async function inputOf(row: UserRow): Promise<NewUser | undefined> {
  if (row.fields.username === undefined && row.faults.some(({ field }) => /^(row|username)$/.test(field)))
    return undefined;
  const given = Object.entries(row.fields).filter(([name]) => name !== 'email_from_narrow_admin');
  try {
    return await validated(NewUser, Object.fromEntries(given));
  } catch (error) {
    row.note(error);
    const isRefused = (name: string): boolean => row.faults.some(({ field }) => field === name);
    const rest = given.filter(([name]) => !isRefused(name));
    return isRefused('username') ? undefined : validated(NewUser, Object.fromEntries(rest));
  }
}

// `Alice` beside `alice` is most likely one person. A sub says that they are two, as in an export.

function assertIsNew({ username, sub }: NewUser, { subjects, nameKeys }: Concerned): void {
  if (sub !== undefined && subjects.has(sub)) throw Problem.field('sub', "is another user's");
  if (sub === undefined && nameKeys.has(nameKeyOf(username)))
    throw Problem.field('username', 'exists already in another case or spelling');
}

/** A sub says that it is meant, as in an export. */
function assertIsName(username: string): void {
  if (hasInvisible(username)) throw Problem.field('username', 'holds an invisible character');
  if (/^#|:(\s|$)|：/.test(username))
    throw Problem.field('username', 'looks like a remark or a total. Remove the row, or give it a sub');
}

/** The lines on which names and subjects have first stood. */
class Seen {
  private readonly lines = new Map<string, number>();

  add({ row: { line }, before }: PlannedUser, { username, sub }: NewUser): void {
    const name = this.earlier(`name ${username}`, line);
    const alike = this.earlier(`key ${nameKeyOf(username)}`, line);
    const subject = sub === undefined ? undefined : this.earlier(`sub ${sub}`, line);
    if (name) throw Problem.field('username', `is on line ${name} too`);
    if (subject) throw Problem.field('sub', `is on line ${subject} too`);
    if (alike && !before && sub === undefined)
      throw Problem.field('username', `is on line ${alike} too, in another case or spelling`);
  }

  private earlier(key: string, line: number): number | undefined {
    const first = this.lines.get(key);
    if (first === undefined) this.lines.set(key, line);
    return first;
  }
}
