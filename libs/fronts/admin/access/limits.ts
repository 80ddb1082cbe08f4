import { ADMIN_AUTHORITIES, ADMIN_SCOPE, ADMIN_SCOPES, USERS_SCOPE } from '@perennial/domain/clients';
import type { Actor } from '@perennial/domain/events';
import { plainName, wordsIn } from '@perennial/formats/typed-text';
import { Problem } from '../http/problem';

// What all narrow admins are held to. `ClientLimits` and `UserLimits` say whom they may touch.

const MAX_BCRYPT_COST = 12;

const folded = (name: string): string => plainName(name).replace(/\p{C}/gu, '').toLowerCase();
const POWERS = [...ADMIN_SCOPES, ...ADMIN_AUTHORITIES].map(folded);

/** An admin scope or authority, or what a column that trims, or a later tidying or splitting, would turn into one. */
export function namesAdminPower(name: string): boolean {
  return [name, ...wordsIn(name)].some((part) => POWERS.includes(folded(part)));
}

export function needsFullAdmin(what: string): Problem {
  return new Problem(403, `${what} needs the scope ${ADMIN_SCOPE}`);
}

/** A hash says what checking it costs, and one can hold up every login for days. */
export function assertCheapToCheck({ limitedTo }: Actor, hash: string, ownBcryptCost: number): void {
  const most = Math.max(MAX_BCRYPT_COST, ownBcryptCost);
  const cost = Number(/^(?:\{bcrypt\})?\$2[aby]?\$(\d\d)\$/.exec(hash)?.[1] ?? Infinity);
  if (limitedTo && cost > most)
    throw needsFullAdmin(`Giving a hash other than bcrypt of a cost up to ${most}`);
}

/** For a list that is about everybody, and of which a helpdesk sees one user's part. */
export function assertAboutOneUser({ limitedTo }: Actor, query: { readonly user_name?: string }): void {
  if (limitedTo && query.user_name === undefined)
    throw Problem.field('user_name', `is required with the scope ${USERS_SCOPE}`, 403);
}
