import { Injectable } from '@nestjs/common';
import type { EntityManager } from 'typeorm';
import { Database, lockAtLength } from '@perennial/platform/database';
import type { Transaction } from '@perennial/platform/database';
import { Outbox } from '@perennial/platform/outbox';
import { WEBHOOK_MESSAGE } from './webhook';
import type { Failure, Webhook } from './webhook';
import { WebhookEntity } from './webhook.entity';

const FAILURES_KEPT = 10;

@Injectable()
export class WebhookStore {
  constructor(
    private readonly database: Database,
    private readonly outbox: Outbox,
  ) {}

  /** Comes before reading a webhook that is to be saved. */
  lock(transaction: Transaction): Promise<void> {
    return lockAtLength(transaction, 'webhooks');
  }

  async all(manager: EntityManager): Promise<Webhook[]> {
    return (await manager.find(WebhookEntity)).map(webhookIn);
  }

  async find(manager: EntityManager, id: string): Promise<Webhook | undefined> {
    const row = await manager.findOneBy(WebhookEntity, { id });
    return row?.id === id ? webhookIn(row) : undefined;
  }

  async insert(transaction: Transaction, webhook: Webhook): Promise<void> {
    const { id, createdAt } = webhook;
    await transaction.insert(WebhookEntity, {
      id,
      created_at: createdAt,
      failures: '[]',
      ...settingsOf(webhook),
    });
  }

  /** One that is turned off loses the messages that were waiting. */
  async update(transaction: Transaction, webhook: Webhook): Promise<void> {
    await transaction.update(WebhookEntity, { id: webhook.id }, settingsOf(webhook));
    if (!webhook.enabled) await this.outbox.drop(transaction, WEBHOOK_MESSAGE, webhook.id);
  }

  async remove(transaction: Transaction, id: string): Promise<void> {
    await transaction.delete(WebhookEntity, { id });
    await this.outbox.drop(transaction, WEBHOOK_MESSAGE, id);
  }

  async noteSuccess(id: string): Promise<void> {
    await this.database.transaction((transaction) =>
      transaction.update(WebhookEntity, { id }, { succeeded_at: Date.now() }),
    );
  }

  noteFailure(id: string, failure: Failure): Promise<void> {
    return this.database.transaction(async (transaction) => {
      await this.lock(transaction);
      const earlier = (await this.find(transaction, id))?.failures ?? [];
      const failures = [failure, ...earlier].sort((one, other) => other.at - one.at).slice(0, FAILURES_KEPT);
      await transaction.update(WebhookEntity, { id }, { failures: JSON.stringify(failures) });
    });
  }
}

/** What an admin decides, as opposed to what deliveries note. */
function settingsOf(webhook: Webhook): Partial<WebhookEntity> {
  return {
    description: webhook.description,
    origin: webhook.origin,
    url: webhook.sealedUrl,
    secret: webhook.sealedSecret,
    previous_secret: webhook.previousSecret?.sealed ?? null,
    previous_secret_expires_at: webhook.previousSecret?.expiresAt ?? null,
    types: JSON.stringify(webhook.types),
    is_enabled: Number(webhook.enabled),
  };
}

function webhookIn(row: WebhookEntity): Webhook {
  const [sealed, expiresAt] = [row.previous_secret, Number(row.previous_secret_expires_at)];
  return {
    id: row.id,
    description: row.description,
    origin: row.origin,
    sealedUrl: row.url,
    sealedSecret: row.secret,
    previousSecret: sealed !== null && expiresAt > Date.now() ? { sealed, expiresAt } : null,
    types: JSON.parse(row.types) as string[],
    enabled: Boolean(row.is_enabled),
    createdAt: Number(row.created_at),
    succeededAt: row.succeeded_at === null ? null : Number(row.succeeded_at),
    failures: JSON.parse(row.failures) as Failure[],
  };
}
