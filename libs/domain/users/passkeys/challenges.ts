import { Injectable } from '@nestjs/common';
import { Database, DatabaseError } from '@perennial/platform/database';
import { SecretBox } from '@perennial/platform/secret-box';
import { ShortLivedStore } from '@perennial/platform/short-lived';
import { SpentChallengeEntity } from './passkey.entity';

const LIFETIME_MS = 10 * 60_000;
/** For an instance whose clock is behind that of the one that purges. */
const KEPT_MS = 2 * LIFETIME_MS;

/**
 * What a passkey signs. It is sealed, with a random IV, so nobody can make one up and handing one out stores nothing.
 * `browser` is a digest of a cookie.
 */
@Injectable()
export class Challenges {
  private readonly spent: ShortLivedStore<SpentChallengeEntity>;

  constructor(
    database: Database,
    private readonly box: SecretBox,
  ) {
    this.spent = new ShortLivedStore(database, SpentChallengeEntity);
  }

  async issue(browser: string): Promise<string> {
    return Buffer.from(await this.box.seal(`challenge ${browser} ${Date.now()}`)).toString('base64url');
  }

  async isFresh(challenge: string, browser: string): Promise<boolean> {
    const text = await this.box
      .open(Buffer.from(challenge, 'base64url').toString())
      .catch((error: unknown) => {
        if (error instanceof DatabaseError) throw error;
      });
    const [kind, whose, issuedAt] = text?.split(' ') ?? [];
    return kind === 'challenge' && whose === browser && Date.now() - Number(issuedAt) < LIFETIME_MS;
  }

  /** True once, on any instance. Call it only when the answer has proved right. */
  spend(challenge: string): Promise<boolean> {
    return this.spent.markOnce(challenge, Date.now() + KEPT_MS);
  }
}
