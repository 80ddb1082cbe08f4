import {
  hashMap,
  JavaObject,
  mapEntries,
  treeSet,
  unmodifiableList,
  unmodifiableSet,
} from '@perennial/formats/java-serialization';
import type { JavaValue } from '@perennial/formats/java-serialization';
import { authorityObjects, readAuthorities } from './authorities';
import type { AuthorityMaker } from './authorities';
import { plainName } from './principal-name';
import { isCredentialParameter } from './request-codec';
import { ABSTRACT_AUTHENTICATION, AUTHORITY_COMPARATOR, USER, USER_AUTHENTICATION } from './spring-classes';
import type { UserAuthentication } from './types';

/** The user's `Authentication`: the stored one brought up to date, or else Spring's standard one. */
export function userObject({ name, authorities, stored, details }: UserAuthentication): JavaObject {
  const names = [...new Set(authorities)].sort();
  const roles = authorityObjects(names, stored?.get('authorities'));
  if (!stored) return newAuthentication(standardUser(name, roles), roles, details);
  let user = withoutCredentials(stored);
  const principal = user.get('principal');
  if (principal instanceof JavaObject && principal.javaClass.name === USER.name) {
    user = user.with({ principal: standardUser(name, roles) });
  }
  const before = readAuthorities(stored);
  const unchanged =
    before.length === names.length && authorities.every((authority) => before.includes(authority));
  return unchanged ? user : user.with({ authorities: unmodifiableList(roles) }, ABSTRACT_AUTHENTICATION.name);
}

/** The user's principal, if it is of an application's own class. */
export function ownPrincipalOf({ stored }: UserAuthentication): JavaObject | undefined {
  const principal = stored?.get('principal');
  return principal instanceof JavaObject && plainName(principal) === undefined ? principal : undefined;
}

/** The user's stored `Authentication` with this principal, or else a new one. */
export function authenticationAround(
  principal: JavaObject,
  { stored, authorities, details }: UserAuthentication,
  createAuthority?: AuthorityMaker,
): JavaObject {
  const roles = authorityObjects(
    [...new Set(authorities)].sort(),
    stored?.get('authorities'),
    createAuthority,
  );
  if (stored?.get('principal') === undefined) return newAuthentication(principal, roles, details);
  const user = stored.with({ principal });
  return createAuthority
    ? user.with({ authorities: unmodifiableList(roles) }, ABSTRACT_AUTHENTICATION.name)
    : user;
}

/** The texts among the stored details, if those are a map. */
export function detailsOf({ stored }: UserAuthentication): [string, string][] | undefined {
  return mapEntries(stored?.get('details'))?.flatMap(([key, value]): [string, string][] =>
    typeof key === 'string' && typeof value === 'string' ? [[key, value]] : [],
  );
}

function newAuthentication(
  principal: JavaObject,
  roles: JavaValue[],
  details: UserAuthentication['details'],
): JavaObject {
  return USER_AUTHENTICATION.create({
    authenticated: true,
    authorities: unmodifiableList(roles),
    details: details ? hashMap([...details], { linked: true }) : null,
    principal,
  });
}

/** As Spring's `User` holds them. */
export function sortedAuthorities(sortedRoles: JavaValue[]): JavaObject {
  return unmodifiableSet(treeSet(AUTHORITY_COMPARATOR.create(), sortedRoles));
}

function standardUser(username: string, sortedRoles: JavaValue[]): JavaObject {
  return USER.create({
    accountNonExpired: true,
    accountNonLocked: true,
    credentialsNonExpired: true,
    enabled: true,
    authorities: sortedAuthorities(sortedRoles),
    username,
  });
}

/** After a password grant, `details` is a copy of the request's form, client secret included. */
function withoutCredentials(user: JavaObject): JavaObject {
  const erased =
    user.get('credentials') && typeof user.get('credentials') === 'string'
      ? user.with({ credentials: null })
      : user;
  const details = mapEntries(user.get('details'));
  if (!details?.some(([key]) => isCredentialParameter(key))) return erased;
  return erased.with({
    details: hashMap(
      details.filter(([key]) => !isCredentialParameter(key)),
      { linked: true },
    ),
  });
}
