import { Injectable } from '@nestjs/common';
import { Database, DuplicateKeyError } from '@perennial/platform/database';
import { sha256 } from '@perennial/platform/secrets';

/** An instance whose clock is behind would still take the assertion. */
const CLOCK_SKEW_MS = 5 * 60_000;

/** The ids of the assertions that clients have authenticated with (RFC 7523 3). */
@Injectable()
export class SpentAssertions {
  constructor(private readonly database: Database) {}

  /** True for one caller, however many race. */
  async spend(clientId: string, assertionId: string, expiresAt: number): Promise<boolean> {
    try {
      await this.database.execute('INSERT INTO perennial_spent_assertions (id, expires_at) VALUES (?, ?)', [
        sha256(JSON.stringify([clientId, assertionId])),
        Math.ceil(expiresAt) + CLOCK_SKEW_MS,
      ]);
      return true;
    } catch (error) {
      if (error instanceof DuplicateKeyError) return false;
      throw error;
    }
  }
}
