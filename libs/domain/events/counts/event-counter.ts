import { Injectable } from '@nestjs/common';
import { Database } from '@perennial/platform/database';
import { kindOf, Log } from '@perennial/platform/observability';
import type { EventType } from '@perennial/platform/observability';
import { Retention } from '../history/retention';
import { BatchWriter } from '../recording/batch-writer';
import { addTotals } from '../recording/upserts';
import { ALL_CLIENTS, COUNT_TABLE, countRow, hourOf } from './count-row';
import type { CountRow } from './count-row';

type ByClient = Map<string, number>;

/** Counts events in memory, which is all that a request pays for. */
@Injectable()
export class EventCounter {
  private readonly hours = new Map<number, Partial<Record<EventType, ByClient>>>();
  private readonly writer: BatchWriter<CountRow>;

  constructor(
    private readonly retention: Retention,
    database: Database,
    log: Log,
  ) {
    this.writer = new BatchWriter(database, {
      write: (transaction, rows) => addTotals(database, transaction, COUNT_TABLE, rows),
      onRefusal: (_, error) =>
        log.warnOnce('lost counts', 'Counts of events could not be stored', { reason: String(error) }),
    });
  }

  add(type: EventType, clientId?: string): void {
    if (!this.retention.keepsAny) return;
    const hour = hourOf(Date.now());
    let types = this.hours.get(hour);
    if (!types) this.hours.set(hour, (types = {}));
    const counts = (types[type] ??= new Map<string, number>());
    counts.set(ALL_CLIENTS, (counts.get(ALL_CLIENTS) ?? 0) + 1);
    // A stranger can name every client, and register more, and each would be a row in each hour.
    if (clientId && !kindOf(type).byStrangers) counts.set(clientId, (counts.get(clientId) ?? 0) + 1);
  }

  async flush(): Promise<void> {
    // What an outage has left goes first. Until it has, the counts add up where they are.
    await this.writer.flush();
    for (const [hour, types] of this.hours)
      for (const [type, counts] of Object.entries(types) as [EventType, ByClient][])
        for (const [clientId, total] of counts) this.writer.add(countRow(hour, type, clientId, total));
    this.hours.clear();
    await this.writer.flush();
  }
}
