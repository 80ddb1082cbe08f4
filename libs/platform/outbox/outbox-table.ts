import { Injectable } from '@nestjs/common';
import { LessThanOrEqual, MoreThan } from 'typeorm';
import type { EntityManager } from 'typeorm';
import { Batcher, Database, insertRows } from '@perennial/platform/database';
import type { Transaction } from '@perennial/platform/database';
import { randomSecret } from '@perennial/platform/secrets';
import type { Message, MessageKind } from './message';
import { OUTBOX_TABLE, OutboxEntity } from './outbox.entity';

export interface Wanted {
  readonly kind: string;
  readonly exceptDestinations: readonly string[];
}

type Change = (transaction: Transaction) => Promise<{ affected?: number | null }>;

const SHARED_COMMITS = { size: 64, concurrency: 1, waiting: 1000 };

/** The messages that have yet to be delivered, and which of them are leased. */
@Injectable()
export class OutboxTable {
  /** The deliveries under way share commits, or each message would cost two. */
  private readonly changes = new Batcher((changes: Change[]) => this.commit(changes), SHARED_COMMITS);

  constructor(private readonly database: Database) {}

  insert<Payload>(
    transaction: Transaction,
    { name, lifetimeMs }: MessageKind<Payload>,
    messages: readonly Message<Payload>[],
  ): Promise<void> {
    const now = Date.now();
    const rows = messages.map(({ destination, payload }): OutboxEntity => ({
      id: randomSecret(),
      kind: name,
      destination,
      payload: JSON.stringify(payload),
      attempts: 0,
      due_at: now,
      expires_at: now + lifetimeMs,
    }));
    return insertRows(transaction, OUTBOX_TABLE, rows);
  }

  /** Destination by destination, from the one that has waited longest, so that of a dead one's backlog only the index is read. */
  async due(wanted: readonly Wanted[], limit: number): Promise<OutboxEntity[]> {
    if (wanted.length === 0) return [];
    const now = Date.now();
    const queues = await this.database.execute<Pick<OutboxEntity, 'kind' | 'destination'>>(
      `SELECT kind, destination FROM ${OUTBOX_TABLE} GROUP BY kind, destination HAVING MIN(due_at) <= ? ORDER BY MIN(due_at)`,
      [now],
    );
    const rows: OutboxEntity[] = [];
    for (const { kind, destination } of queues) {
      if (!wanted.some((each) => each.kind === kind && !each.exceptDestinations.includes(destination)))
        continue;
      const where = { kind, destination, due_at: LessThanOrEqual(now), expires_at: MoreThan(now) };
      const take = limit - rows.length;
      rows.push(
        ...(await this.database.session((manager) =>
          manager.find(OutboxEntity, { where, order: { due_at: 'ASC' }, take }),
        )),
      );
      if (rows.length === limit) break;
    }
    return rows;
  }

  count(manager: EntityManager, kind: string, destination: string): Promise<number> {
    return manager.countBy(OutboxEntity, { destination, kind, expires_at: MoreThan(Date.now()) });
  }

  /** Gives the leased row to one of the instances that have found it due. */
  async lease(row: OutboxEntity, leaseMs: number): Promise<OutboxEntity | undefined> {
    const change = { due_at: Date.now() + leaseMs, attempts: row.attempts + 1 };
    const isMine = await this.changes.add((transaction) =>
      transaction.update(OutboxEntity, { id: row.id, attempts: row.attempts }, change),
    );
    return isMine ? { ...row, ...change } : undefined;
  }

  /** Does nothing if the lease has passed to somebody else. */
  async postpone({ id, attempts }: OutboxEntity, delayMs: number): Promise<void> {
    await this.changes.add((transaction) =>
      transaction.update(OutboxEntity, { id, attempts }, { due_at: Date.now() + delayMs }),
    );
  }

  async remove({ id }: OutboxEntity): Promise<void> {
    await this.changes.add((transaction) => transaction.delete(OutboxEntity, { id }));
  }

  async removeAll(transaction: Transaction, kind: string, destination: string): Promise<void> {
    await transaction.delete(OutboxEntity, { destination, kind });
  }

  /** Says of each whether it has found its row. */
  private commit(changes: readonly Change[]): Promise<boolean[]> {
    return this.database.transaction(async (transaction) => {
      const found: boolean[] = [];
      for (const change of changes) found.push(Boolean((await change(transaction)).affected));
      return found;
    });
  }
}
