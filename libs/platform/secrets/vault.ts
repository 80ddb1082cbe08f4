import { Injectable } from '@nestjs/common';
import { withoutLineBreak } from '@perennial/formats/typed-text';
import { SettingError, Settings } from '@perennial/platform/config';

const ALGORITHMS = { alg: 'PBES2-HS512+A256KW', enc: 'A256GCM' };
/** The setting may be a mere passphrase. */
const ITERATIONS = 100_000;
const SEALED = 'jwe:';

export interface Opened {
  readonly text: string;
  /** It is not stored as `seal` would store it today. */
  readonly isOutdated: boolean;
}

/** Keeps a secret that we must read back as a JWE (RFC 7516), if `PERENNIAL_ENCRYPTION_KEY` is set. */
@Injectable()
export class Vault {
  constructor(private readonly settings: Settings) {}

  async seal(text: string): Promise<string> {
    const { encryptionKey } = this.settings.tokens;
    if (encryptionKey === undefined) return text;
    const { CompactEncrypt } = await import('jose');
    const jwe = new CompactEncrypt(Buffer.from(text))
      .setProtectedHeader(ALGORITHMS)
      .setKeyManagementParameters({ p2c: ITERATIONS });
    return SEALED + (await jwe.encrypt(Buffer.from(encryptionKey)));
  }

  async open(stored: string): Promise<Opened> {
    const { encryptionKey, oldEncryptionKey } = this.settings.tokens;
    if (!stored.startsWith(SEALED)) return { text: stored, isOutdated: encryptionKey !== undefined };
    for (const key of [encryptionKey, oldEncryptionKey]) {
      const text = key === undefined ? undefined : await decrypt(stored.slice(SEALED.length), key);
      if (text !== undefined) return { text, isOutdated: key !== encryptionKey };
    }
    throw new SettingError(
      'PERENNIAL_ENCRYPTION_KEY',
      `${encryptionKey === undefined ? 'is not set, but the signing keys are encrypted' : 'does not decrypt the signing keys'}. ` +
        'Nothing has been changed. To change it, give the former one in PERENNIAL_OLD_ENCRYPTION_KEY. ' +
        'If that is lost, run `perennial keys revoke --all --force`',
    );
  }
}

/** The same key has a line break at its end where it comes from a file, and none where it is typed. */
async function decrypt(jwe: string, key: string): Promise<string | undefined> {
  const bare = withoutLineBreak(key);
  for (const form of new Set([key, bare, `${bare}\n`, `${bare}\r\n`])) {
    const text = await decryptWith(jwe, form);
    if (text !== undefined) return text;
  }
  return undefined;
}

async function decryptWith(jwe: string, key: string): Promise<string | undefined> {
  const { compactDecrypt } = await import('jose');
  const options = {
    keyManagementAlgorithms: [ALGORITHMS.alg],
    contentEncryptionAlgorithms: [ALGORITHMS.enc],
    maxPBES2Count: ITERATIONS,
  };
  return compactDecrypt(jwe, Buffer.from(key), options).then(
    ({ plaintext }) => Buffer.from(plaintext).toString(),
    () => undefined,
  );
}
