import { Injectable } from '@nestjs/common';
import { Database } from '@perennial/platform/database';
import { Jobs } from '@perennial/platform/jobs';
import type { Job, JobHandle } from '@perennial/platform/jobs';
import { kindOf, Log } from '@perennial/platform/observability';
import type { EventFields, SecurityEvent } from '@perennial/platform/observability';
import { EventCounter } from '../counts/event-counter';
import { newEvent } from '../history/listed-event';
import type { ListedEvent } from '../history/listed-event';
import { ClientUsage } from '../usage/client-usage';
import { BatchWriter } from './batch-writer';
import { Publisher } from './publisher';
import { StrangerGate } from './stranger-gate';

/** Strangers leave half of the room to the others. */
const MAX_WAITING = { inAll: 20_000, forStrangers: 10_000 };
/** So many are written without waiting for the interval to end, as SQLite serves no request meanwhile. */
const EARLY_BATCH = 250;

/** Hears of each event in the log, and stores it in the background. No request waits for that, or fails with it. */
@Injectable()
export class EventRecorder implements Job {
  readonly name = 'events';
  readonly intervalMs = 500;
  private readonly writer: BatchWriter<ListedEvent>;
  private readonly job: JobHandle;

  constructor(
    private readonly gate: StrangerGate,
    private readonly publisher: Publisher,
    private readonly counter: EventCounter,
    private readonly clients: ClientUsage,
    database: Database,
    log: Log,
    jobs: Jobs,
  ) {
    this.writer = new BatchWriter(database, {
      write: async (transaction, events) =>
        publisher.publish(transaction, await gate.admitted(transaction, events)),
      rowsPerItem: () => publisher.rowsPerEvent,
      onRefusal: (_, error) => publisher.noteLoss(1, String(error)),
    });
    this.job = jobs.add(this);
    log.onEvent((type, fields) => this.hear(type, fields));
  }

  run(): Promise<void> {
    return this.writer.flush();
  }

  finish(): Promise<void> {
    return this.run().catch((error: unknown) => this.publisher.noteLoss(this.writer.size, String(error)));
  }

  private hear(type: SecurityEvent, fields: EventFields): void {
    const { client_id, grant_type } = fields;
    this.counter.add(type, client_id);
    if (type === 'token_issued' && client_id !== undefined) {
      this.clients.noteUse(client_id);
      if (grant_type === 'refresh_token') this.counter.add('token_refreshed', client_id);
    }
    if (kindOf(type).isListed) this.list(newEvent(type, fields));
  }

  private list(event: ListedEvent): void {
    const { byStrangers } = kindOf(event.type);
    if (byStrangers && !this.gate.mayAdmit(event)) return;
    if (this.writer.size >= (byStrangers ? MAX_WAITING.forStrangers : MAX_WAITING.inAll))
      return this.publisher.noteLoss(1, 'Too many are waiting for the database');
    this.writer.add(event);
    if (this.writer.size === EARLY_BATCH) this.job.wake();
  }
}
