import { hasExpired, sharedNotes } from '@perennial/domain/issued';
import type { AuthenticatedUser, Authentication, GrantedRequest } from '@perennial/domain/issued';
import { isJwt } from '@perennial/formats/jwt';
import {
  extendInformation,
  NO_INFORMATION,
  ownAuthorityClassesOf,
  ownPrincipalOf,
} from '@perennial/formats/spring';
import type { FieldChanges } from '@perennial/formats/spring';
import type { Mint } from './formats/mint';
import { isNamesakes, privateKey, sameIdentity, samePrivileges, sharedKey } from './token-identity';
import type { AccessToken, RefreshToken, StoredAccessToken } from './token';
import type { Sharing, Slot, TokenPair } from './token-store';

/** What a login asks for. */
export interface Wanted {
  readonly mint: Mint;
  readonly authentication: Authentication;
  readonly fields: FieldChanges;
  readonly withRefreshToken: boolean;
  /** For the refresh token, if the access token is for only some of the resources that were granted. */
  readonly wholeGrant?: GrantedRequest;
  /** The user source knows no authorities, so a stored token keeps those that it has. */
  readonly keepsAuthorities?: boolean;
  /** The user of a stored token, principal included, with what this login knows of them. */
  readonly upToDate: (stored: AuthenticatedUser) => AuthenticatedUser;
}

/** A login's own tokens. */
export function privatePair(wanted: Wanted, token: AccessToken): TokenPair {
  return pairOf(wanted, token, privateKey(wanted.authentication));
}

export function firstInformation({ fields }: Wanted): AccessToken['information'] {
  return extendInformation(NO_INFORMATION, fields);
}

/** Logins of one user, client and scope share a token while it lives, as in Spring. */
export function decideSharing(wanted: Wanted, slot: Slot): Sharing {
  const live = liveToken(slot.tokens, wanted.authentication);
  if (live)
    return isNamesakes(live, wanted.authentication)
      ? setAside(wanted, live, slot)
      : reuse(wanted, live, slot);
  // Somebody else's token, whose key is the same by chance.
  if (!slot.tokens.every(hasExpired))
    return {
      effect: 'add',
      ...privatePair(wanted, wanted.mint.accessToken(wanted.authentication, firstInformation(wanted))),
    };
  const expired = slot.tokens.find(
    (stored) =>
      sameIdentity(stored.authentication, wanted.authentication) &&
      !isNamesakes(stored, wanted.authentication),
  );
  const earlier = expired?.authentication.user ?? null;
  const user = earlier && hasOwnAuthorities(earlier) ? wanted.upToDate(earlier) : wanted.authentication.user;
  return succeed({ ...wanted, authentication: { ...wanted.authentication, user } }, expired, slot);
}

/** Of several, every instance picks the same one. */
export function liveToken(
  tokens: readonly StoredAccessToken[],
  wanted: Authentication,
): StoredAccessToken | undefined {
  const live = tokens.filter((stored) => !hasExpired(stored) && sameIdentity(stored.authentication, wanted));
  return live.sort(
    (a, b) =>
      (b.expiresAt ?? Infinity) - (a.expiresAt ?? Infinity) || (a.token.value < b.token.value ? -1 : 1),
  )[0];
}

/** The live token is brought up to date: it gets today's privileges, and a refresh token if it needs one. */
function reuse(asked: Wanted, live: StoredAccessToken, slot: Slot): Sharing {
  const { user: stored } = live.authentication;
  const updated = stored && asked.upToDate(stored);
  const user = asked.keepsAuthorities || hasOwnAuthorities(stored) ? updated : asked.authentication.user;
  const wanted = { ...asked, authentication: { ...asked.authentication, user } };
  // A JWT carries its privileges, and cannot be rewritten.
  if (isJwt(live.token.value) && !samePrivileges(live.authentication, wanted.authentication))
    return succeed(wanted, live, slot);
  // The client's format or the key has changed.
  if (!wanted.mint.fits(live)) return setAside(wanted, live, slot);
  const { access, ...rest } = pairOf(wanted, live.token, live.key, slot);
  if (
    !rest.refresh &&
    samePrivileges(live.authentication, wanted.authentication) &&
    !hasNewPrincipal(stored, updated)
  )
    return { effect: 'keep', access: live };
  const { authorities, resourceIds } = wanted.authentication.request;
  const request = { ...live.authentication.request, authorities, resourceIds };
  const notes = { ...wanted.authentication.notes, ...live.authentication.notes };
  // The token now has this login's authorities.
  const { addedAuthorities } = wanted.authentication.notes.signIn ?? {};
  if (addedAuthorities && notes.signIn) notes.signIn = { ...notes.signIn, addedAuthorities };
  const authentication = { request, user: updated, notes };
  return { effect: 'update', access: { ...access, authentication }, ...rest };
}

/** Those who hold the live token keep it, and new logins share another. */
function setAside(wanted: Wanted, live: StoredAccessToken, slot: Slot): Sharing {
  return { ...succeed(wanted, undefined, slot), moved: { ...live, key: privateKey(live.authentication) } };
}

/** The next token takes over the refresh token of the one before, and its extra fields for whoever holds that. */
function succeed(asked: Wanted, before: StoredAccessToken | undefined, slot: Slot): Sharing {
  // The refresh token is tied to its subject, so the next login has to see that too.
  const notes = { ...(before && sharedNotes(before.authentication.notes)), ...asked.authentication.notes };
  const authentication = { ...asked.authentication, notes };
  const [wanted, earlier] = [{ ...asked, authentication }, before?.token];
  const information = extendInformation(earlier?.information ?? NO_INFORMATION, wanted.fields);
  const token = {
    ...wanted.mint.accessToken(authentication, information),
    refreshToken: earlier?.refreshToken ?? null,
  };
  return { effect: 'replace', ...pairOf(wanted, token, sharedKey(authentication), slot) };
}

/** Keeps the token's refresh token while that still works, because somebody may be holding it. */
function pairOf(wanted: Wanted, token: AccessToken, key: string, slot?: Slot): Omit<Sharing, 'effect'> {
  const { mint, authentication, withRefreshToken } = wanted;
  const earlier = token.refreshToken;
  const stored = (refreshToken: RefreshToken | null): StoredAccessToken => ({
    token: { ...token, refreshToken },
    authentication,
    expiresAt: token.expiresAt,
    key,
  });
  const isExpired = earlier !== null && hasExpired(earlier);
  if (!withRefreshToken || (earlier && !isExpired && slot?.refreshTokens.has(earlier.value)))
    return { access: stored(earlier) };
  const refresh = mint.refreshToken(
    { ...authentication, request: wanted.wholeGrant ?? authentication.request },
    token,
  );
  return {
    access: stored(refresh.token),
    refresh,
    expiredRefreshToken: isExpired ? earlier.value : undefined,
  };
}

/** The application's principal class is filled again at each login, as Spring stores it again. */
function hasNewPrincipal(stored: AuthenticatedUser | null, updated: AuthenticatedUser | null): boolean {
  return stored !== null && updated !== null && ownPrincipalOf(stored) !== ownPrincipalOf(updated);
}

/** They may hold a limit that no query gives, so a login builds on the stored user that has them. */
function hasOwnAuthorities(user: AuthenticatedUser | null): boolean {
  return user !== null && ownAuthorityClassesOf(user).length > 0;
}
