import { asDomain, domainOf } from './claims';
import type { Claims } from './claims';

export const GOOGLE = 'https://accounts.google.com';
export const ENTRA = /^https:\/\/login\.microsoftonline\.com\//;

const isYes = (value: unknown): boolean => value === true || value === 'true';

/** Whether an OpenID provider vouches for an account's address, and to which domains the account belongs. */
export function addressIn(issuer: string, claims: Claims): { isVerified: boolean; domains: string[] } {
  // Entra has no `email_verified`. It says instead whether the owner of the address's domain is verified.
  const isVerified = isYes(claims.email_verified) || (ENTRA.test(issuer) && isYes(claims.xms_edov));
  const byEmail = isVerified ? domainOf(claims.email) : [];
  // Elsewhere, `hd` may be a field that users can edit.
  if (issuer !== GOOGLE) return { isVerified, domains: byEmail };
  const hosted = asDomain(claims.hd);
  // Anybody who has once had a company's address can keep a private Google account under it.
  const domains =
    hosted.length > 0 ? [...hosted, ...byEmail] : byEmail.filter((each) => each === 'gmail.com');
  return { isVerified, domains };
}
