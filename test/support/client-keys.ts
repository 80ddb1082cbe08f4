import { generateKeyPairSync, randomUUID } from 'node:crypto';
import { SignJWT } from 'jose';

export const ASSERTION_TYPE = 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer';

export function newKey(type = 'ec', options: object = { namedCurve: 'P-256' }, alg = 'ES256') {
  const { privateKey, publicKey } = generateKeyPairSync(type as any, options as any) as any;
  const jwk = { ...publicKey.export({ format: 'jwk' }), kid: randomUUID() };
  /** The parameters with which a client authenticates. */
  const assert = async (id: string, aud: string, claims = {}, header = {}) => ({
    client_assertion_type: ASSERTION_TYPE,
    client_assertion: await new SignJWT({
      iss: id,
      sub: id,
      aud,
      jti: randomUUID(),
      exp: Math.floor(Date.now() / 1000) + 60,
      ...claims,
    })
      .setProtectedHeader({ alg, kid: jwk.kid, ...header })
      .sign(privateKey),
  });
  return { privateKey, jwk, jwks: { keys: [jwk] }, assert };
}
