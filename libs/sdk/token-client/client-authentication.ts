import { createPrivateKey, subtle } from 'node:crypto';
import type { KeyObject, webcrypto } from 'node:crypto';
import * as oauth from 'oauth4webapi';
import type { TokenClientOptions } from './options';

type Algorithm = webcrypto.RsaHashedImportParams | webcrypto.EcKeyImportParams | webcrypto.Algorithm;

/** By the key's curve, or else its type. */
const ALGORITHMS: Partial<Record<string, Algorithm>> = {
  rsa: { name: 'RSASSA-PKCS1-v1_5', hash: 'SHA-256' },
  prime256v1: { name: 'ECDSA', namedCurve: 'P-256' },
  secp384r1: { name: 'ECDSA', namedCurve: 'P-384' },
  secp521r1: { name: 'ECDSA', namedCurve: 'P-521' },
  ed25519: { name: 'Ed25519' },
};

export function clientAuthentication(options: TokenClientOptions): oauth.ClientAuth {
  const { clientId, clientSecret, privateKey, keyId, clientAuthentication: method } = options;
  if (privateKey !== undefined) {
    if (clientSecret) throw new TypeError('TokenClient takes a clientSecret or a privateKey, not both');
    return byPrivateKey(privateKey, keyId);
  }
  if (!clientSecret) return oauth.None();
  if (method === 'form') return oauth.ClientSecretPost(clientSecret);
  // The library's own Basic encodes even "-" and "_", which Spring would take literally.
  return (_server, _client, _body, headers) =>
    headers.set('authorization', `Basic ${Buffer.from(`${clientId}:${clientSecret}`).toString('base64')}`);
}

function byPrivateKey(given: string | KeyObject, kid: string | undefined): oauth.ClientAuth {
  const key = readKey(given);
  const algorithm = ALGORITHMS[key?.asymmetricKeyDetails?.namedCurve ?? key?.asymmetricKeyType ?? ''];
  if (key?.type !== 'private' || !algorithm)
    throw new TypeError('privateKey must be an unencrypted private key: RSA, P-256, P-384, P-521 or Ed25519');
  let imported: Promise<webcrypto.CryptoKey> | undefined;
  return async (...request) => {
    imported ??= subtle.importKey('pkcs8', key.export({ type: 'pkcs8', format: 'der' }), algorithm, false, [
      'sign',
    ]);
    await oauth.PrivateKeyJwt({ key: await imported, kid })(...request);
  };
}

function readKey(given: string | KeyObject): KeyObject | undefined {
  try {
    return typeof given === 'string' ? createPrivateKey(given) : given;
  } catch {
    return undefined;
  }
}
