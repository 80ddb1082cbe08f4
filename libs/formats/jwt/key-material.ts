import { createPrivateKey, createPublicKey, createSecretKey } from 'node:crypto';
import type { KeyObject } from 'node:crypto';
import { withoutLineBreak } from '@perennial/formats/typed-text';
import { KeyMaterialError } from './key-material-error';
import { isKeystore, keyInKeystore } from './keystore';
import type { KeyAccess } from './keystore';
import { mistakeIn } from './mistaken-secret';

const PEM_BLOCK = /-----BEGIN ([A-Z0-9 ]+)-----([^]*?)-----END \1-----/g;

/** What Spring's `setSigningKey` or `setVerifierKey` was given: PEM, or else the text of an HMAC secret. */
export function keyFromText(text: string, access: KeyAccess = {}): KeyObject {
  if (text.includes('-----BEGIN'))
    return assertRsa(opened(access, ({ keyPassword }) => keyInPem(text, keyPassword)));
  // Java trims less than JavaScript does.
  const secret = text.replace(/^[\0- ]+/, '').replace(/(?<=[^\0- ])[\0- ]+$/, '');
  if (secret === '') throw new KeyMaterialError('key', 'is empty');
  // As a secret, it would let anybody who has seen it sign.
  if (secret.startsWith('ssh-rsa '))
    throw new KeyMaterialError('key', 'is an SSH public key; convert it with ssh-keygen -e -m PKCS8');
  return createSecretKey(Buffer.from(secret));
}

/** A JKS or PKCS12 keystore, or what `keyFromText` takes. `decode` reads text in whatever encoding it was saved. */
export function keyFromFile(bytes: Buffer, access: KeyAccess, decode: (bytes: Buffer) => string): KeyObject {
  if (isKeystore(bytes)) return assertRsa(opened(access, (each) => keyInKeystore(bytes, each)));
  let text = '\0';
  try {
    text = decode(bytes);
  } catch {
    // Refused below.
  }
  const isSecret =
    !/[^\P{Cc}\t]/u.test(text.trim()) && access.alias === undefined && access.keystorePassword === undefined;
  if (!text.includes('-----BEGIN') && !isSecret) {
    const mistake = mistakeIn(text);
    const hint = mistake ? `. It looks like ${mistake.looksLike}. ${mistake.cure}` : '';
    throw new KeyMaterialError('key', `is not PEM, JKS, PKCS12 or one line with a secret${hint}`);
  }
  return keyFromText(text, access);
}

/** With the passwords as they are given, and then without a line break at their ends. */
function opened(access: KeyAccess, open: (access: KeyAccess) => KeyObject): KeyObject {
  try {
    return open(access);
  } catch {
    const [keystorePassword, keyPassword] = [access.keystorePassword, access.keyPassword].map(
      (password) => password && withoutLineBreak(password),
    );
    return open({ ...access, keystorePassword, keyPassword });
  }
}

/** The private key if there is one. Settings often lose a PEM's line breaks, or spell them `\n`. */
function keyInPem(text: string, passphrase: string | undefined): KeyObject {
  const blocks = [...text.replace(/\\[rn]/g, '\n').matchAll(PEM_BLOCK)];
  const [whole = '', label = '', body = ''] =
    blocks.find(([, name]) => name?.includes('PRIVATE')) ?? blocks[0] ?? [];
  const hasHeaders = body.includes(':');
  const key = hasHeaders
    ? whole
    : `-----BEGIN ${label}-----\n${body.replace(/\s/g, '').replace(/.{1,64}/g, '$&\n')}-----END ${label}-----`;
  try {
    return label.includes('PRIVATE')
      ? createPrivateKey({ key, passphrase: passphrase ?? '' })
      : createPublicKey(key);
  } catch {
    if (whole.includes('ENCRYPTED'))
      throw new KeyMaterialError('keyPassword', 'does not open the encrypted PEM key');
    throw new KeyMaterialError('key', 'is PEM, but holds no key that can be read');
  }
}

function assertRsa(key: KeyObject): KeyObject {
  if (key.asymmetricKeyType !== 'rsa')
    throw new KeyMaterialError('key', "is not an RSA key, and Spring's converter takes no other");
  return key;
}
