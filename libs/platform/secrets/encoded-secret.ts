import type { BarePasswordFormat } from '@perennial/platform/config';
import { BCRYPT_HASH, verifyBcrypt } from './formats/bcrypt';
import { digestVerifier, verifyIteratedSha256, verifyLdapSha } from './formats/digests';
import { pbkdf2Verifier, verifyArgon2, verifyScrypt } from './formats/key-derivation';
import { equalInConstantTime } from './primitives';

interface Format {
  /** `slow` resists guessing; `fast` is a plain digest. */
  readonly strength: 'slow' | 'fast' | 'plain';
  /** What follows its `{id}`. */
  readonly shape: RegExp;
  verify(secret: string, encoded: string): boolean | Promise<boolean>;
}

const hex = (digits: number): RegExp => new RegExp(`^[\\da-f]{${digits}}$`, 'i');
const saltedHex = (digits: number): RegExp => new RegExp(`^(\\{[^}]*\\})?[\\da-f]{${digits}}$`, 'i');
const SCRYPT_HASH = /^\$[\da-f]+\$[\w+/=]+\$[\w+/=]+$/;
const ARGON2_HASH = /^\$argon2(id|i|d)\$(v=\d+\$)?m=\d+,t=\d+,p=\d+\$[\w+/]+\$[\w+/]+$/;

/** By the ids of Spring's `DelegatingPasswordEncoder`. */
const FORMATS = new Map<string, Format>([
  ['bcrypt', { strength: 'slow', shape: BCRYPT_HASH, verify: verifyBcrypt }],
  ['pbkdf2', { strength: 'slow', shape: hex(80), verify: pbkdf2Verifier('sha1', 185_000, 8) }],
  [
    'pbkdf2@SpringSecurity_v5_8',
    { strength: 'slow', shape: hex(96), verify: pbkdf2Verifier('sha256', 310_000, 16) },
  ],
  ['scrypt', { strength: 'slow', shape: SCRYPT_HASH, verify: verifyScrypt }],
  ['scrypt@SpringSecurity_v5_8', { strength: 'slow', shape: SCRYPT_HASH, verify: verifyScrypt }],
  ['argon2', { strength: 'slow', shape: ARGON2_HASH, verify: verifyArgon2 }],
  ['argon2@SpringSecurity_v5_8', { strength: 'slow', shape: ARGON2_HASH, verify: verifyArgon2 }],
  ['sha256', { strength: 'fast', shape: hex(80), verify: verifyIteratedSha256 }],
  ['MD5', { strength: 'fast', shape: saltedHex(32), verify: digestVerifier('md5') }],
  ['SHA-1', { strength: 'fast', shape: saltedHex(40), verify: digestVerifier('sha1') }],
  ['SHA-256', { strength: 'fast', shape: saltedHex(64), verify: digestVerifier('sha256') }],
  ['ldap', { strength: 'fast', shape: /^\{S?SHA\}[\w+/=]{28,}$/i, verify: verifyLdapSha }],
  ['noop', { strength: 'plain', shape: /^[^\0]+$/, verify: equalInConstantTime }],
]);

/** Splits a stored value. With no format, it matches nothing. `bare` is how to read one without an `{id}`. */
export function parseEncoded(stored: string, bare?: BarePasswordFormat): { format?: Format; body: string } {
  const id = /^\{([^}]+)\}/.exec(stored)?.[1];
  // An unknown id is never taken for plain text: the hash itself would become the password.
  if (id !== undefined) return { format: FORMATS.get(id), body: stored.slice(id.length + 2) };
  if (/^\$2[aby]?\$\d\d\$/.test(stored))
    return { format: BCRYPT_HASH.test(stored) ? FORMATS.get('bcrypt') : undefined, body: stored };
  return { format: bare && FORMATS.get(bare === 'plain' ? 'noop' : bare.toUpperCase()), body: stored };
}

/** For a hash from elsewhere. A bare one gets the `{id}` of how it is read now, so that it outlasts that setting. */
export function labelledHash(
  given: string,
  bare?: BarePasswordFormat,
): { hash: string; problem?: undefined } | { hash?: undefined; problem: string } {
  const { format, body } = parseEncoded(given, bare);
  const [id] = [...FORMATS].find(([, each]) => each === format) ?? [];
  if (!format)
    return {
      problem:
        "must be a whole bcrypt hash, or start with the id of one of Spring's formats, such as {pbkdf2} or {MD5}",
    };
  if (!format.shape.test(body)) return { problem: `is not in the format ${id}; it may have been cut short` };
  return { hash: body === given && id !== 'bcrypt' ? `{${id}}${given}` : given };
}

/** How well a stored client secret is protected. */
export function describeEncoding(stored: string): Format['strength'] | 'unknown' {
  return parseEncoded(stored, 'plain').format?.strength ?? 'unknown';
}

/** A client secret that is stored unhashed. */
export function plainTextOf(stored: string): string | undefined {
  const { format, body } = parseEncoded(stored, 'plain');
  return format?.strength === 'plain' ? body : undefined;
}

export function isEmptySecret(stored: string | null): boolean {
  return stored === null || plainTextOf(stored) === '';
}
