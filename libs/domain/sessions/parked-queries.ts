import { Injectable } from '@nestjs/common';
import { Database } from '@perennial/platform/database';
import { ShortLivedStore } from '@perennial/platform/short-lived';
import { ParkedQueryEntity } from './session.entity';

/** A page's form carries the query itself, so this only has to outlast a redirect and a reload. */
const LIFETIME_MS = 30 * 60_000;

/** Queries that are too long for a redirect between two of our pages. A ticket is worth what the URL would be, and no more. */
@Injectable()
export class ParkedQueries {
  private readonly records: ShortLivedStore<ParkedQueryEntity>;

  constructor(database: Database) {
    this.records = new ShortLivedStore(database, ParkedQueryEntity);
  }

  /** Gives the ticket. */
  park(query: string): Promise<string> {
    return this.records.add({ query, expires_at: Date.now() + LIFETIME_MS });
  }

  async find(ticket: string): Promise<string | undefined> {
    return (await this.records.find(ticket))?.query;
  }
}
