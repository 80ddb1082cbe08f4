import { createPublicKey } from 'node:crypto';
import type { JsonWebKey } from 'node:crypto';

/** RFC 7517 5. */
export interface KeySet {
  readonly keys: readonly JsonWebKey[];
}

const MAX_KEYS = 10;
/** An assertion without a `kid` is tried with each. */
export const MAX_KEYS_OF_STRANGERS = 3;
const MAX_KEY_LENGTH = 8192;
const PRIVATE_MEMBERS = ['d', 'p', 'q', 'dp', 'dq', 'qi', 'oth', 'k'];
const CURVES = ['P-256', 'P-384', 'P-521', 'Ed25519'];

const isFlat = (value: unknown): boolean =>
  [value].flat().every((item) => ['string', 'number', 'boolean'].includes(typeof item));

export function keySetProblem(value: unknown): string | undefined {
  const { keys } = (value ?? {}) as { keys?: unknown };
  if (
    !Array.isArray(keys) ||
    keys.length === 0 ||
    keys.length > MAX_KEYS ||
    Object.keys(value ?? {}).length > 1
  )
    return `must be {"keys": […]} with 1 to ${MAX_KEYS} public keys`;
  const problem = keys.map(keyProblem).find(Boolean);
  return problem && `has a key that ${problem}`;
}

/** RFC 7517 5: in a published set, a key that is not understood is passed over. */
export function usableKeysIn(published: unknown, most: number = MAX_KEYS): KeySet {
  const { keys } = (published ?? {}) as { keys?: unknown };
  const all = Array.isArray(keys) ? (keys as JsonWebKey[]).slice(0, 3 * most) : [];
  return { keys: all.filter((key) => key?.use !== 'enc' && !keyProblem(key)).slice(0, most) };
}

function keyProblem(value: unknown): string | undefined {
  const jwk = (value ?? {}) as JsonWebKey;
  if (PRIVATE_MEMBERS.some((name) => jwk[name] !== undefined)) return 'is private or symmetric';
  try {
    const { modulusLength = 0, publicExponent = 0n } =
      createPublicKey({ key: jwk, format: 'jwk' }).asymmetricKeyDetails ?? {};
    // The upper bounds keep a check cheap, and an exponent of 1 would let anybody sign.
    const isSoundRsa =
      modulusLength >= 2048 && modulusLength <= 8192 && publicExponent >= 3n && publicExponent < 2n ** 32n;
    const isSound = jwk.kty === 'RSA' ? isSoundRsa : CURVES.includes(jwk.crv ?? '');
    if (isSound && Object.values(jwk).every(isFlat) && JSON.stringify(jwk).length <= MAX_KEY_LENGTH)
      return undefined;
  } catch {
    // Said below.
  }
  return `is no JWK of RSA with 2048 to 8192 bits, or of ${CURVES.join(', ')}`;
}
