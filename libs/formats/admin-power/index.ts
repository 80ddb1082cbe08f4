import { plainName, wordsIn } from '@perennial/formats/typed-text';

// The scopes and authorities that give admin power. The console uses this library too.

export const ADMIN_SCOPE = 'perennial:admin';
export const ADMIN_READ_SCOPE = 'perennial:admin:read';
export const USERS_SCOPE = 'perennial:users';
export const CLIENTS_SCOPE = 'perennial:clients';
export const METRICS_SCOPE = 'perennial:metrics';
/** With it, a user's token may have any admin scope. */
export const ADMIN_AUTHORITY = 'PERENNIAL_ADMIN';
/** The audience of admin tokens. A token without one would be good at every resource server. */
export const ADMIN_RESOURCE = 'perennial-admin-api';

/** Each admin scope, with the authority that a user needs for it. */
const AUTHORITY_BY_SCOPE = new Map([
  [ADMIN_SCOPE, ADMIN_AUTHORITY],
  [ADMIN_READ_SCOPE, ADMIN_AUTHORITY],
  [USERS_SCOPE, 'PERENNIAL_USERS'],
  [CLIENTS_SCOPE, 'PERENNIAL_CLIENTS'],
  [METRICS_SCOPE, 'PERENNIAL_METRICS'],
]);

export const ADMIN_SCOPES: readonly string[] = [...AUTHORITY_BY_SCOPE.keys()];
export const ADMIN_AUTHORITIES: readonly string[] = [...new Set(AUTHORITY_BY_SCOPE.values())];

export function isAdminScope(scope: string): boolean {
  return AUTHORITY_BY_SCOPE.has(scope);
}

/** Undefined for a scope that is no admin scope. */
export function authorityFor(scope: string): string | undefined {
  return AUTHORITY_BY_SCOPE.get(scope);
}

export function isForAdminAlone(scope: readonly string[]): boolean {
  return scope.length > 0 && scope.every(isAdminScope);
}

const folded = (name: string): string => plainName(name).replace(/\p{C}/gu, '').toLowerCase();
const POWERS = [...ADMIN_SCOPES, ...ADMIN_AUTHORITIES].map(folded);

/** An admin scope or authority, or what a column that trims, or a later tidying or splitting, would turn into one. */
export function namesAdminPower(name: string): boolean {
  return [name, ...wordsIn(name)].some((part) => POWERS.includes(folded(part)));
}
