import { listItemProblem } from '@perennial/domain/clients';
import { namesAdminPower } from '@perennial/formats/admin-power';
import type { Profile, ProviderSettings } from '@perennial/platform/providers';

/** In `allowedDomains`: whoever has an account there. */
export const ANYBODY = '*';
export const DEFAULT_RECHECK_SECONDS = 7 * 86_400;

/** A provider at which users can sign in. */
export interface Upstream extends Omit<ProviderSettings, 'clientSecret' | 'organizations' | 'redirectUri'> {
  /** In its URLs, and after the @ in the names of the users whom it makes. */
  readonly id: string;
  /** On its button. */
  readonly name: string;
  /** From `SecretBox`. */
  readonly sealedSecret: string;
  /** In lower case. */
  readonly allowedDomains: readonly string[];
  /** For GitHub, in lower case. */
  readonly allowedOrganizations: readonly string[];
  /** Further authorities by group. Only these can be an admin's. */
  readonly authorityMapping: Readonly<Record<string, readonly string[]>>;
  /** For how long after their last login there its users may go on here. */
  readonly recheckSeconds: number;
  /** When it was made or last narrowed. Its users must have signed in under the rules of then, or later ones. */
  readonly epoch: number;
  readonly createdAt: number;
  /** A file has set it. */
  readonly isManaged?: boolean;
}

/** What a user's row says of the provider that has made them. */
export interface UpstreamStanding {
  readonly id: string;
  /** That of the rules by which they were last let in. */
  readonly epoch: number;
  readonly signedInAt: number;
}

export const startPathOf = (id: string): string => `/login/upstream/${id}`;
export const callbackPathOf = (id: string): string => `${startPathOf(id)}/callback`;

/** Having an account there is not enough, unless an admin has said so. */
export function isAdmittedBy({ allowedDomains, allowedOrganizations }: Upstream, profile: Profile): boolean {
  return (
    allowedDomains.some((domain) => domain === ANYBODY || profile.domains.includes(domain)) ||
    allowedOrganizations.some((name) => profile.organizations.includes(name))
  );
}

/** Whoever can name a group there must not make an admin here. A name that no authority could have is left out. */
export function authoritiesFor({ authorityMapping }: Upstream, { groups }: Profile): string[] {
  const own = groups.filter(
    (name) => !namesAdminPower(name) && !listItemProblem(name) && !name.includes(','),
  );
  const mapped = Object.entries(authorityMapping).flatMap(([group, names]) =>
    groups.includes(group) ? names : [],
  );
  return [...new Set([...own, ...mapped])];
}

/** Whether somebody may now have less than the earlier settings gave them. */
export function needsNewEpoch(before: Upstream, after: Upstream): boolean {
  const lacks = (earlier: readonly string[], now: readonly string[] = []): boolean =>
    earlier.some((name) => !now.includes(name));
  const mapping = new Map(Object.entries(after.authorityMapping));
  return (
    before.type !== after.type ||
    before.issuer !== after.issuer ||
    (before.groupsClaim !== null && before.groupsClaim !== after.groupsClaim) ||
    (lacks(before.allowedDomains, after.allowedDomains) && !after.allowedDomains.includes(ANYBODY)) ||
    lacks(before.allowedOrganizations, after.allowedOrganizations) ||
    Object.entries(before.authorityMapping).some(([group, names]) => lacks(names, mapping.get(group)))
  );
}
