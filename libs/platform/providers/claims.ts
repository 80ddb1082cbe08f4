import type { Profile } from './provider';

export type Claims = Readonly<Record<string, unknown>>;

const TEXT_CLAIMS = ['name', 'given_name', 'family_name', 'picture', 'locale', 'email'];

/** All that a profile may have. */
export const PROFILE_CLAIMS: readonly string[] = [...TEXT_CLAIMS, 'email_verified'];

export function textIn(value: unknown): string | undefined {
  return typeof value === 'string' && /^[^\p{Cc}\p{Cs}]{1,512}$/u.test(value) ? value : undefined;
}

/** None or one. It must be ASCII, since the sign for kelvin has a k as its small letter. */
export function asDomain(value: unknown): string[] {
  return typeof value === 'string' && /^[\w.-]+$/.test(value) ? [value.toLowerCase()] : [];
}

export function domainOf(email: unknown): string[] {
  return asDomain(/^[^@]+@(.+)$/.exec(textIn(email) ?? '')?.[1]);
}

/** The standard claims that are kept of a person. */
export function keptClaims(claims: Claims, isEmailVerified: boolean): Profile['claims'] {
  const kept = Object.fromEntries(
    TEXT_CLAIMS.flatMap((name) => {
      const text = textIn(claims[name]);
      return text === undefined ? [] : [[name, text] as const];
    }),
  );
  return kept.email === undefined ? kept : { ...kept, email_verified: isEmailVerified };
}
