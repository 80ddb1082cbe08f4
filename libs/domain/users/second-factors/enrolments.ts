import { Injectable } from '@nestjs/common';
import { Database } from '@perennial/platform/database';
import { EnrolmentEntity } from './second-factor.entity';
import { SecretBox } from './secret-box';
import { randomBase32 } from './totp';

const LIFETIME_MS = 3_600_000;

/** Keeps a new secret until it is confirmed: a phone may well reload the page on the way back from its authenticator. */
@Injectable()
export class Enrolments {
  constructor(
    private readonly database: Database,
    private readonly box: SecretBox,
  ) {}

  async secretFor(id: string): Promise<string> {
    const row = await this.database.session((manager) => manager.findOneBy(EnrolmentEntity, { id }));
    const known = row && row.expires_at > Date.now() ? await this.box.open(row.secret) : undefined;
    if (known !== undefined) return known;
    // RFC 4226 4: 160 bits.
    const secret = await randomBase32(20);
    const next = { id, secret: await this.box.seal(secret), expires_at: Date.now() + LIFETIME_MS };
    await this.database.transaction((transaction) => transaction.upsert(EnrolmentEntity, next, ['id']));
    return secret;
  }

  async end(id: string): Promise<void> {
    await this.database.transaction((transaction) => transaction.delete(EnrolmentEntity, { id }));
  }
}
