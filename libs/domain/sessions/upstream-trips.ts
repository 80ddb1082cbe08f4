import { Injectable } from '@nestjs/common';
import { Database } from '@perennial/platform/database';
import type { Trip } from '@perennial/platform/providers';
import { randomSecret } from '@perennial/platform/secrets';
import { ShortLivedStore } from '@perennial/platform/short-lived';
import { UpstreamTripEntity } from './session.entity';

export interface UpstreamTrip extends Trip {
  readonly upstreamId: string;
  readonly startedAt: number;
  /** What the login is for, as the login pages carry it. */
  readonly next?: string;
  /** Set if it is to link the account there to the user of this session. */
  readonly sessionId?: string;
}

/** Long enough to find a phone, or to reset a password there. */
const LIFETIME_MS = 20 * 60_000;

/** Browsers that are at a provider. A trip is found only by its `state` and a secret of its browser's together, and once. */
@Injectable()
export class UpstreamTrips {
  private readonly records: ShortLivedStore<UpstreamTripEntity>;

  constructor(private readonly database: Database) {
    this.records = new ShortLivedStore(database, UpstreamTripEntity);
  }

  /** Gives what a trip needs besides its errand, and its `state`. Nothing is stored yet. */
  plan(errand: Omit<UpstreamTrip, 'nonce' | 'codeVerifier' | 'startedAt'>): {
    state: string;
    trip: UpstreamTrip;
  } {
    const trip = {
      ...errand,
      nonce: randomSecret(32),
      codeVerifier: randomSecret(32),
      startedAt: Date.now(),
    };
    return { state: randomSecret(32), trip };
  }

  async begin(browserSecret: string, state: string, trip: UpstreamTrip): Promise<void> {
    const fields = { trip: JSON.stringify(trip), expires_at: trip.startedAt + LIFETIME_MS };
    await this.database.transaction((transaction) =>
      this.records.put(`${state} ${browserSecret}`, fields, transaction),
    );
  }

  async end(browserSecret: string, state: string): Promise<UpstreamTrip | undefined> {
    const row = await this.records.take(`${state} ${browserSecret}`);
    return row && (JSON.parse(row.trip) as UpstreamTrip);
  }
}
