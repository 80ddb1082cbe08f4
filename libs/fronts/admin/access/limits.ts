import { ADMIN_SCOPE, USERS_SCOPE } from '@perennial/domain/clients';
import type { Actor } from '@perennial/domain/events';
import { Problem } from '../http/problem';

// What all narrow admins are held to. `ClientLimits` and `UserLimits` say whom they may touch.

const MAX_BCRYPT_COST = 12;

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
