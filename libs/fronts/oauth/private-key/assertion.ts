import type { JSONWebKeySet } from 'jose';
import { ASSERTION_ALGORITHMS } from '@perennial/domain/clients';
import type { KeySet } from '@perennial/domain/clients';
import { parseJws } from '@perennial/formats/jwt';

/** Some libraries give every assertion an hour. */
const MAX_LIFETIME_SECONDS = 3600;
const CLOCK_SKEW_SECONDS = 60;

type Claims = Readonly<Record<string, unknown>>;

export async function isSignedBy(assertion: string, set: KeySet | undefined): Promise<boolean> {
  const { compactVerify, createLocalJWKSet } = await import('jose');
  const kid = parseJws(assertion)?.header.kid;
  // One at a time, as without a `kid` on either side several may fit.
  for (const key of set?.keys ?? []) {
    try {
      await compactVerify(assertion, createLocalJWKSet({ keys: [{ kid, ...key }] } as JSONWebKeySet), {
        algorithms: ASSERTION_ALGORITHMS,
      });
      return true;
    } catch {
      // Perhaps the next.
    }
  }
  return false;
}

/** RFC 7523 3. Every audience must be us: any other that it names could present it here. */
export function claimsProblem(
  { iss, sub, aud, exp, nbf = 0, jti }: Claims,
  ourNames: readonly string[],
): string | undefined {
  const [now, audiences] = [Date.now() / 1000, [aud].flat()];
  if (iss !== sub) return 'must have the client id as both iss and sub';
  if (audiences.length === 0 || !audiences.every((name) => ourNames.includes(name as string)))
    return "must have this server's issuer as its only aud";
  if (typeof exp !== 'number' || exp > now + MAX_LIFETIME_SECONDS + CLOCK_SKEW_SECONDS)
    return 'must have an exp within an hour';
  if (exp <= now) return 'has expired';
  if (typeof nbf !== 'number' || nbf > now + CLOCK_SKEW_SECONDS) return 'is not valid yet';
  return typeof jti === 'string' && jti !== '' ? undefined : 'must have a jti';
}
