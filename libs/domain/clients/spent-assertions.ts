import { Injectable } from '@nestjs/common';
import { Entity } from 'typeorm';
import { Database } from '@perennial/platform/database';
import { ShortLivedRecord, ShortLivedStore } from '@perennial/platform/short-lived';

/** An instance whose clock is behind would still take the assertion. */
const CLOCK_SKEW_MS = 5 * 60_000;

@Entity('perennial_spent_assertions')
export class SpentAssertionEntity extends ShortLivedRecord {}

/** The ids of the assertions that clients have authenticated with (RFC 7523 3). */
@Injectable()
export class SpentAssertions {
  private readonly records: ShortLivedStore<SpentAssertionEntity>;

  constructor(database: Database) {
    this.records = new ShortLivedStore(database, SpentAssertionEntity);
  }

  /** True for one caller, however many race. */
  spend(clientId: string, assertionId: string, expiresAt: number): Promise<boolean> {
    return this.records.markOnce(
      JSON.stringify([clientId, assertionId]),
      Math.ceil(expiresAt) + CLOCK_SKEW_MS,
    );
  }
}
