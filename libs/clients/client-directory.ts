import { Inject, Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { Database } from '@perennial/database';
import { Log } from '@perennial/observability';
import type { Client } from './client';
import { ClientStore } from './client-store';

/** Counted from before the query, so a change on another instance shows here within a second. */
const FRESH_MS = 900;

/** Finds the clients that may be served: registered, unique and not archived. */
@Injectable()
export class ClientDirectory {
  private readonly lookups = new LRUCache<string, Promise<Client[]>>({
    max: 5000,
    ttl: FRESH_MS,
    ttlResolution: 0,
  });
  private readonly builtIn = new Map<string, () => Client>();

  constructor(
    private readonly database: Database,
    private readonly store: ClientStore,
    @Inject(Log) private readonly log: Pick<Log, 'warnOnce'>,
  ) {}

  async find(id: string): Promise<Client | undefined> {
    const matches = (await this.findAlike(id)).filter((client) => client.id === id);
    if (matches.length <= 1) return matches[0];
    this.log.warnOnce(`duplicate ${id}`, 'Several rows have this client id, so the client is refused', {
      client_id: id,
    });
    return undefined;
  }

  /** Includes those whose id the database holds equal, such as in another letter case. */
  findAlike(id: string): Promise<Client[]> {
    return this.cached(`id ${id}`, async () => {
      const rows = await this.database.session((manager) => this.store.findAlike(manager, id));
      const fallback = rows.length === 0 ? this.builtIn.get(id)?.() : undefined;
      return fallback ? [fallback] : rows;
    });
  }

  /** The clients whose redirect URIs mention this ASCII text. */
  findRedirectingTo(text: string): Promise<Client[]> {
    return this.cached(`redirect ${text}`, () =>
      this.database.session((manager) =>
        this.store.findMentioning(manager, 'web_server_redirect_uri', text, 500),
      ),
    );
  }

  /** Registers a client that has no row. A row with the same id takes its place. */
  addBuiltIn(id: string, describe: () => Client): void {
    this.builtIn.set(id, describe);
  }

  /** Call once a change has been committed. */
  forget(): void {
    this.lookups.clear();
  }

  private cached(key: string, load: () => Promise<Client[]>): Promise<Client[]> {
    let lookup = this.lookups.get(key);
    if (!lookup) {
      lookup = load().then((clients) => clients.filter(({ archived }) => !archived));
      this.lookups.set(key, lookup);
      lookup.catch(() => this.lookups.delete(key));
    }
    return lookup;
  }
}
