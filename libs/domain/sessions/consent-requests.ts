import { Injectable } from '@nestjs/common';
import { In, MoreThan } from 'typeorm';
import { Database } from '@perennial/platform/database';
import { randomSecret, sha256 } from '@perennial/platform/secrets';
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
  constructor(private readonly database: Database) {}

  async open(session: Session, query: string): Promise<string> {
    const ticket = randomSecret(32);
    await this.database.transaction(async (transaction) => {
      const open = await transaction.find(ConsentRequestEntity, {
        select: { id: true },
        where: { session_id: session.id },
        order: { expires_at: 'DESC' },
      });
      const surplus = open.slice(MAX_PER_SESSION - 1).map(({ id }) => id);
      if (surplus.length > 0) await transaction.delete(ConsentRequestEntity, { id: In(surplus) });
      await transaction.insert(ConsentRequestEntity, {
        id: sha256(ticket),
        session_id: session.id,
        query,
        expires_at: Date.now() + LIFETIME_MS,
      });
    });
    return ticket;
  }

  /** Gives the request's query string, once, and only to the session that opened it. */
  take(session: Session, ticket: string): Promise<string | undefined> {
    const where = { id: sha256(ticket), session_id: session.id, expires_at: MoreThan(Date.now()) };
    return this.database.transaction(async (transaction) => {
      const row = await transaction.findOneBy(ConsentRequestEntity, where);
      return row && (await transaction.delete(ConsentRequestEntity, where)).affected ? row.query : undefined;
    });
  }
}
