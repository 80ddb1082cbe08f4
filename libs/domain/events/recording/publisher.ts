import { Injectable } from '@nestjs/common';
import { insertRows } from '@perennial/platform/database';
import type { Transaction } from '@perennial/platform/database';
import { Log, Metrics } from '@perennial/platform/observability';
import { EVENT_TABLE } from '../history/event.entity';
import { rowOf } from '../history/listed-event';
import type { ListedEvent } from '../history/listed-event';
import { Retention } from '../history/retention';
import { WebhookQueue } from '../webhooks/webhook-queue';

/** Stores events together with their webhook messages. */
@Injectable()
export class Publisher {
  constructor(
    private readonly retention: Retention,
    private readonly webhooks: WebhookQueue,
    private readonly metrics: Metrics,
    private readonly log: Log,
  ) {}

  /** At most. */
  get rowsPerEvent(): number {
    return 1 + this.webhooks.lastCount;
  }

  async publish(transaction: Transaction, events: readonly ListedEvent[]): Promise<void> {
    if (events.length === 0) return;
    if (this.retention.keepsAny) await insertRows(transaction, EVENT_TABLE, events.map(rowOf));
    await this.webhooks.add(transaction, events);
  }

  /** For events that will never be published. */
  noteLoss(count: number, reason: string): void {
    this.metrics.lostEvents.inc(count);
    this.log.warnOnce('lost events', 'Events could not be stored. perennial_events_lost_total counts them', {
      reason,
    });
  }
}
