import { createPrivateKey, createPublicKey, X509Certificate } from 'node:crypto';
import { isKeystore } from './keystore';

/** What a text that is taken for an HMAC secret really seems to be. It never quotes the text. */
export interface Mistake {
  /** Such as "base64 of a public key in PEM". */
  readonly looksLike: string;
  /** Others have it by design, so they can sign. */
  readonly isPublic: boolean;
  readonly cure: string;
}

const DER_KINDS: [label: string, read: (key: Buffer) => unknown][] = [
  ['PRIVATE KEY', (key) => createPrivateKey({ key, format: 'der', type: 'pkcs8' })],
  ['RSA PRIVATE KEY', (key) => createPrivateKey({ key, format: 'der', type: 'pkcs1' })],
  ['EC PRIVATE KEY', (key) => createPrivateKey({ key, format: 'der', type: 'sec1' })],
  ['PUBLIC KEY', (key) => createPublicKey({ key, format: 'der', type: 'spki' })],
  ['RSA PUBLIC KEY', (key) => createPublicKey({ key, format: 'der', type: 'pkcs1' })],
  ['CERTIFICATE', (key) => new X509Certificate(key)],
];

/** Undefined if it may well be a secret. */
export function mistakeIn(secret: string): Mistake | undefined {
  const unquoted = secret.trim().replace(/^(["'])([^]*)\1$/, '$2');
  const text = unquoted.replace(/\\[rn]/g, '\n').trim();
  return inText(text) ?? asPath(unquoted) ?? inEncoded(text);
}

function inText(text: string): Mistake | undefined {
  const label = /BEGIN[ +%]([A-Z0-9 +%]*(?:KEY|CERTIFICATE))/.exec(text)?.[1];
  if (label !== undefined) {
    const cure = 'Give the PEM as it is, with five plain dashes on each side of its BEGIN and END lines';
    return { looksLike: 'a PEM key', isPublic: !label.includes('PRIVATE'), cure };
  }
  const cure = 'Convert it to PEM';
  if (/^(ssh-\w+|ecdsa-sha2-\w+) AAAA/.test(text)) return { looksLike: 'an SSH key', isPublic: true, cure };
  if (text.includes('<RSAKeyValue>'))
    return { looksLike: 'an RSA key in XML', isPublic: !text.includes('<D>'), cure };
  // A shell or another JSON text may have eaten or escaped its quotes.
  const bare = text.replace(/["'\\\s]/g, '');
  const type = /[{,]kty:(\w+)/.exec(bare)?.[1];
  if (type === 'oct')
    return { looksLike: 'a JWK', isPublic: false, cure: 'Give the text that its k encodes' };
  return type === undefined
    ? undefined
    : { looksLike: 'a JWK', isPublic: !/[{,]d:(?!null)[\w-]/.test(bare), cure };
}

function asPath(text: string): Mistake | undefined {
  if (!/^(classpath|file):|^\S+\.(pem|jks|p12|pfx)$|^\S*[/\\]\S*\.(key|pub|crt)$/i.test(text))
    return undefined;
  return { looksLike: "a file's name", isPublic: true, cure: 'Name the file in the setting for a key file' };
}

function inEncoded(given: string): Mistake | undefined {
  const text = given.replace(/^base64:|\s/g, '');
  if (!/^[\w+/-]{40,}={0,2}$/.test(text)) return undefined;
  const encoding = /^([0-9a-f]{2})+$/i.test(text) ? 'hex' : 'base64';
  const bytes = Buffer.from(text, encoding);
  const inner = inText(bytes.toString().trim()) ?? inEncoded(bytes.toString());
  if (inner)
    return { ...inner, looksLike: `${encoding} of ${inner.looksLike}`, cure: `Decode it. ${inner.cure}` };
  const label = derLabelOf(bytes);
  if (label === undefined)
    return isKeystore(bytes)
      ? {
          looksLike: `${encoding} of a keystore`,
          isPublic: false,
          cure: 'Decode it into a file, and name that',
        }
      : undefined;
  const isPublic = !label.includes('PRIVATE');
  const lines = `between the lines -----BEGIN ${label}----- and -----END ${label}-----`;
  return {
    looksLike: `a key in ${encoding} without its BEGIN and END lines`,
    isPublic,
    cure: `Put it${encoding === 'hex' ? ', in base64,' : ''} ${lines}`,
  };
}

function derLabelOf(bytes: Buffer): string | undefined {
  for (const [label, read] of DER_KINDS) {
    try {
      read(bytes);
      return label;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'ERR_MISSING_PASSPHRASE') return 'ENCRYPTED PRIVATE KEY';
    }
  }
  return undefined;
}

/** For the log and for doctor. `name` is the setting or the option. */
export function describeMistake(name: string, { looksLike, isPublic }: Mistake): string {
  const harm = isPublic
    ? 'That is public, so ANYBODY WHO HAS SEEN IT CAN FORGE TOKENS'
    : 'Tokens that are signed with the key itself do not fit it';
  return `${name} is used as an HS256 secret, but looks like ${looksLike}. ${harm}`;
}
