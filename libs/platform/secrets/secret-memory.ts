import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { heapShare } from '@perennial/platform/config';
import { randomSecret, sha256 } from './primitives';
import { SecretHasher } from './secret-hasher';

const ENTRY_BYTES = 180;

/**
 * Pays for a client secret's slow hash once. What is remembered is tied to the stored hash, so a changed
 * secret is forgotten at once, and is a digest under a random key, so no secret lingers in memory.
 */
@Injectable()
export class SecretMemory {
  private readonly key: string = randomSecret(32);
  /** Only a right secret gets in. Clients that take turns would all miss a cache that is too small for them. */
  private readonly verified = new LRUCache<string, true>({
    maxSize: heapShare(1 / 16),
    sizeCalculation: () => ENTRY_BYTES,
  });
  /** No larger than the hashing queue. */
  private readonly underWay = new Map<string, Promise<boolean>>();

  constructor(private readonly hasher: SecretHasher) {}

  remembers(secret: string, stored: string): boolean {
    return this.verified.get(this.fingerprint(secret, stored)) === true;
  }

  /** `stored` is null for an unknown client. Identical checks that overlap share one hash. */
  verify(clientId: string, secret: string, stored: string | null): Promise<boolean> {
    const fingerprint = this.fingerprint(secret, stored ?? `unknown ${clientId}`);
    let check = this.underWay.get(fingerprint);
    if (!check) {
      check = this.hasher
        .verify(secret, stored, 'plain')
        .then((matches) => {
          if (matches) this.verified.set(fingerprint, true);
          return matches;
        })
        .finally(() => this.underWay.delete(fingerprint));
      this.underWay.set(fingerprint, check);
    }
    return check;
  }

  private fingerprint(secret: string, stored: string): string {
    return sha256(`${this.key}${stored.length}:${stored}${secret}`);
  }
}
