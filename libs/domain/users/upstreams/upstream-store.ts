import { Injectable } from '@nestjs/common';
import type { EntityManager } from 'typeorm';
import { Database, lockAtLength } from '@perennial/platform/database';
import type { Transaction } from '@perennial/platform/database';
import type { Upstream } from './upstream';
import { UPSTREAM_TABLE, UpstreamEntity } from './upstream.entity';

/** As for clients, so a change on another instance shows here within a second. */
const FRESH_MS = 900;

@Injectable()
export class UpstreamStore {
  private cached?: { readonly until: number; readonly all: Promise<Upstream[]> };

  constructor(private readonly database: Database) {}

  /** At most a second old. */
  served(): Promise<Upstream[]> {
    if (this.cached && performance.now() < this.cached.until) return this.cached.all;
    const all = this.database.session((manager) => this.all(manager));
    this.cached = { until: performance.now() + FRESH_MS, all };
    all.catch(() => this.forget());
    return all;
  }

  async servedAs(id: string): Promise<Upstream | undefined> {
    return (await this.served()).find((upstream) => upstream.id === id);
  }

  async current(id: string): Promise<Upstream | undefined> {
    return (await this.database.session((manager) => this.all(manager))).find(
      (upstream) => upstream.id === id,
    );
  }

  /** Call it once a change has been committed. */
  forget(): void {
    this.cached = undefined;
  }

  /** By id. */
  async all(manager: EntityManager): Promise<Upstream[]> {
    // Doctor may come before the table is made.
    if (!this.database.schema.table(UPSTREAM_TABLE)) return [];
    const rows = await manager.find(UpstreamEntity, { order: { id: 'ASC' } });
    return rows.map(({ id, settings, client_secret }) => ({
      ...(JSON.parse(settings) as Upstream),
      id,
      sealedSecret: client_secret,
    }));
  }

  /** Comes before reading one that is to be saved or removed. */
  lock(transaction: Transaction): Promise<void> {
    return lockAtLength(transaction, 'upstreams');
  }

  async save(transaction: Transaction, { id, sealedSecret, ...settings }: Upstream): Promise<void> {
    const row = { id, settings: JSON.stringify(settings), client_secret: sealedSecret };
    await transaction.upsert(UpstreamEntity, row, ['id']);
  }

  async remove(transaction: Transaction, id: string): Promise<void> {
    await transaction.delete(UpstreamEntity, { id });
  }
}
