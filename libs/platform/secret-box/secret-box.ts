import { Injectable } from '@nestjs/common';
import { SettingError } from '@perennial/platform/config';
import { Database } from '@perennial/platform/database';
import { randomSecret, Vault } from '@perennial/platform/secrets';
import { DataKeyEntity } from './data-key.entity';

const ALGORITHMS = { alg: 'dir', enc: 'A256GCM' };

/**
 * Encrypts secrets as JWEs, with a data key that the vault holds. So reading one pays for no key derivation, and a
 * new `PERENNIAL_ENCRYPTION_KEY` rewrites one row and not every secret. Call it outside any transaction.
 */
@Injectable()
export class SecretBox {
  private readonly keys = new Map<string, Buffer>();
  /** As stored. Each try costs a key derivation, and the encryption key does not change while we run. */
  private readonly tried = new Set<string>();

  constructor(
    private readonly database: Database,
    private readonly vault: Vault,
  ) {}

  /** For a start, once the encryption key has proved right. */
  async prepare(): Promise<void> {
    await this.load({ reseals: true });
  }

  async seal(text: string): Promise<string> {
    const { CompactEncrypt } = await import('jose');
    if (this.keys.size === 0) await this.load();
    const [kid, key] = [...this.keys][0] ?? (await this.addKey());
    return new CompactEncrypt(Buffer.from(text)).setProtectedHeader({ ...ALGORITHMS, kid }).encrypt(key);
  }

  /** Undefined if its data key has been lost with the encryption key. */
  async open(sealed: string): Promise<string | undefined> {
    const { compactDecrypt, decodeProtectedHeader } = await import('jose');
    const { kid = '' } = decodeProtectedHeader(sealed);
    if (!this.keys.has(kid)) await this.load();
    const key = this.keys.get(kid);
    return key && Buffer.from((await compactDecrypt(sealed, key)).plaintext).toString();
  }

  private async load({ reseals = false } = {}): Promise<void> {
    for (const { id, sealed_key: stored } of await this.database.session((manager) =>
      manager.find(DataKeyEntity),
    )) {
      if (!reseals && this.tried.has(stored)) continue;
      const opened = await this.vault.open(stored).catch((error: unknown) => {
        if (!(error instanceof SettingError)) throw error;
      });
      this.tried.add(stored);
      if (!opened) continue;
      this.keys.set(id, Buffer.from(opened.text, 'base64url'));
      if (reseals && opened.isOutdated) await this.store(id, opened.text);
    }
  }

  /** Two instances may each add one, which does no harm. */
  private async addKey(): Promise<[string, Buffer]> {
    const [id, text] = [randomSecret(), randomSecret(32)];
    await this.store(id, text);
    const key = Buffer.from(text, 'base64url');
    this.keys.set(id, key);
    return [id, key];
  }

  private async store(id: string, text: string): Promise<void> {
    const row = { id, sealed_key: await this.vault.seal(text) };
    await this.database.transaction((transaction) => transaction.upsert(DataKeyEntity, row, ['id']));
  }
}
