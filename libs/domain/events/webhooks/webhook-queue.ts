import { Injectable } from '@nestjs/common';
import type { EntityManager } from 'typeorm';
import type { Transaction } from '@perennial/platform/database';
import { kindOf, Log, Metrics } from '@perennial/platform/observability';
import { Outbox } from '@perennial/platform/outbox';
import { dataOf } from '../history/listed-event';
import type { ListedEvent } from '../history/listed-event';
import { MAX_WEBHOOKS, WEBHOOK_MESSAGE } from './webhook';
import type { Webhook, WebhookMessage } from './webhook';
import { WebhookStore } from './webhook-store';

/** For each webhook. Strangers leave half of the room to the others. */
const MAX_BACKLOG = { inAll: 10_000, forStrangers: 5000 };

function wants({ enabled, types, createdAt }: Webhook, { type, time }: ListedEvent): boolean {
  return enabled && time >= createdAt && (types.length === 0 || types.includes(type));
}

function messageOf(event: ListedEvent): WebhookMessage {
  const data = dataOf(event);
  return { type: data.type, timestamp: data.time, data };
}

/** Puts events into the outbox, for each webhook that wants them. */
@Injectable()
export class WebhookQueue {
  /** How many webhooks there were at the last event. Until then, as many as there can be. */
  lastCount: number = MAX_WEBHOOKS;

  constructor(
    private readonly store: WebhookStore,
    private readonly outbox: Outbox,
    private readonly metrics: Metrics,
    private readonly log: Log,
  ) {}

  /** The webhooks are read each time, so one that another instance has just made misses nothing. */
  async add(transaction: Transaction, events: readonly ListedEvent[]): Promise<void> {
    const webhooks = await this.store.all(transaction);
    this.lastCount = webhooks.length;
    for (const webhook of webhooks) {
      const wanted = events.filter((event) => wants(webhook, event));
      if (wanted.length === 0) continue;
      let backlog = await this.backlogOf(transaction, webhook);
      const fitting = wanted.filter(({ type }) => {
        const fits = backlog < (kindOf(type).byStrangers ? MAX_BACKLOG.forStrangers : MAX_BACKLOG.inAll);
        if (fits) backlog++;
        return fits;
      });
      const messages = fitting.map((event) => ({ destination: webhook.id, payload: messageOf(event) }));
      await this.outbox.add(transaction, WEBHOOK_MESSAGE, messages);
      if (fitting.length < wanted.length) this.noteDropped(webhook, wanted.length - fitting.length);
    }
  }

  backlogOf(manager: EntityManager, { id }: Webhook): Promise<number> {
    return this.outbox.backlog(manager, WEBHOOK_MESSAGE, id);
  }

  private noteDropped({ id }: Webhook, count: number): void {
    this.metrics.droppedWebhookMessages.inc(count);
    this.log.warnOnce(`webhook backlog ${id}`, 'A webhook is too far behind, so it misses events', {
      webhook: id,
    });
  }
}
