import { Injectable } from '@nestjs/common';
import { In } from 'typeorm';
import { Database } from '@perennial/platform/database';
import { randomSecret } from '@perennial/platform/secrets';
import { ShortLivedStore } from '@perennial/platform/short-lived';
import { ConsentRequestEntity } from './session.entity';
import type { Session } from './session';

const LIFETIME_MS = 30 * 60_000;
const MAX_PER_SESSION = 20;

/**
 * Authorization requests that wait for the user's answer. Each consent form carries its own single-use
 * ticket, which is both its CSRF token and what keeps two tabs apart.
 */
@Injectable()
export class ConsentRequests {
  private readonly records: ShortLivedStore<ConsentRequestEntity>;

  constructor(private readonly database: Database) {
    this.records = new ShortLivedStore(database, ConsentRequestEntity);
  }

  /** Gives the ticket, which ends in `suffix`. */
  open(session: Session, query: string, suffix: string = ''): Promise<string> {
    return this.database.transaction(async (transaction) => {
      const open = await transaction.find(ConsentRequestEntity, {
        select: { id: true },
        where: { session_id: session.id },
        order: { expires_at: 'DESC' },
      });
      const surplus = open.slice(MAX_PER_SESSION - 1).map(({ id }) => id);
      if (surplus.length > 0) await transaction.delete(ConsentRequestEntity, { id: In(surplus) });
      const request = { session_id: session.id, query, expires_at: Date.now() + LIFETIME_MS };
      const ticket = randomSecret(32) + suffix;
      await this.records.put(ticket, request, transaction);
      return ticket;
    });
  }

  /** Gives the request's query string, once, and only to the session that opened it. */
  async take(session: Session, ticket: string): Promise<string | undefined> {
    return (await this.records.take(ticket, { session_id: session.id }))?.query;
  }
}
