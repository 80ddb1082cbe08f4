import { Injectable } from '@nestjs/common';
import { Database } from '@perennial/platform/database';
import { ShortLivedStore } from '@perennial/platform/short-lived';
import { SecretBox } from '@perennial/platform/secret-box';
import { EnrolmentEntity } from './second-factor.entity';
import { randomBase32 } from './totp';

const LIFETIME_MS = 3_600_000;

/** Keeps a new secret until it is confirmed: a phone may well reload the page on the way back from its authenticator. */
@Injectable()
export class Enrolments {
  private readonly records: ShortLivedStore<EnrolmentEntity>;

  constructor(
    database: Database,
    private readonly box: SecretBox,
  ) {
    // The id of a session or a pending login is a digest already.
    this.records = new ShortLivedStore(database, EnrolmentEntity, (id) => id);
  }

  async secretFor(id: string): Promise<string> {
    const row = await this.records.find(id);
    const known = row && (await this.box.open(row.secret));
    if (known !== undefined) return known;
    // RFC 4226 4: 160 bits.
    const secret = await randomBase32(20);
    await this.records.replace(id, {
      secret: await this.box.seal(secret),
      expires_at: Date.now() + LIFETIME_MS,
    });
    return secret;
  }

  async end(id: string): Promise<void> {
    await this.records.take(id);
  }
}
