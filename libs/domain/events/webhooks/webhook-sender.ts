import { Injectable } from '@nestjs/common';
import { Database } from '@perennial/platform/database';
import { Outbox, post } from '@perennial/platform/outbox';
import type { Delivery, MessageHandler } from '@perennial/platform/outbox';
import { SecretBox } from '@perennial/platform/secret-box';
import { WEBHOOK_RECEIVER } from '../audit/actor';
import { AuditLog } from '../audit/audit-log';
import { newEventId } from '../history/event-id';
import { WEBHOOK_MESSAGE } from './webhook';
import type { Outcome, Webhook, WebhookMessage } from './webhook';
import { WebhookStore } from './webhook-store';

const GONE = 410;
/** A busy webhook's last success is written no more often, as each would be a commit. */
const SUCCESS_PRECISION_MS = 1000;
const KEY_LOST = 'the encryption key is lost: give it its URL again, and a new secret';

/** Signs and sends messages as Standard Webhooks has it, and notes how they fare. */
@Injectable()
export class WebhookSender implements MessageHandler<WebhookMessage> {
  constructor(
    private readonly database: Database,
    private readonly store: WebhookStore,
    private readonly box: SecretBox,
    private readonly audit: AuditLog,
    outbox: Outbox,
  ) {
    outbox.handle(WEBHOOK_MESSAGE, this);
  }

  async deliver({ destination, payload, attempt, signal, stop }: Delivery<WebhookMessage>): Promise<void> {
    const webhook = await this.database.session((manager) => this.store.find(manager, destination));
    if (!webhook?.enabled) return;
    const outcome = await this.send(webhook, payload, signal);
    if (outcome.status !== null || !stop.aborted) await this.note(webhook, outcome, payload.type, attempt);
    if (outcome.status === GONE && (await this.turnOff(webhook))) return;
    if (outcome.problem !== null) throw new Error(outcome.problem);
  }

  /** One attempt, at once, even if the webhook is off. */
  async test(webhook: Webhook): Promise<Outcome> {
    const now = Date.now();
    const data = { id: newEventId(now), time: new Date(now).toISOString(), type: 'webhook_test' };
    const message = { type: data.type, timestamp: data.time, data };
    const outcome = await this.send(webhook, message, AbortSignal.timeout(WEBHOOK_MESSAGE.limits.timeoutMs));
    await this.note(webhook, outcome, message.type, 1);
    return outcome;
  }

  private async send(webhook: Webhook, message: WebhookMessage, signal: AbortSignal): Promise<Outcome> {
    const url = await this.box.open(webhook.sealedUrl);
    const body = JSON.stringify(message);
    const headers = await this.headersFor(webhook, message.data.id, body);
    if (url === undefined || !headers) return { status: null, problem: KEY_LOST };
    return post(url, headers, body, signal).then(
      ({ ok, status }) => ({ status, problem: ok ? null : `status ${status}` }),
      (error: Error) => ({ status: null, problem: error.message }),
    );
  }

  private async headersFor(
    { sealedSecret, previousSecret }: Webhook,
    id: string,
    body: string,
  ): Promise<Record<string, string> | undefined> {
    const { Webhook: Signer } = await import('standardwebhooks');
    const secret = await this.box.open(sealedSecret);
    if (secret === undefined) return undefined;
    const previous = previousSecret && (await this.box.open(previousSecret.sealed));
    const now = Date.now();
    const signatures = [secret, ...(previous ? [previous] : [])].map((each) =>
      new Signer(each).sign(id, new Date(now), body),
    );
    return {
      'content-type': 'application/json',
      'webhook-id': id,
      'webhook-timestamp': String(Math.floor(now / 1000)),
      'webhook-signature': signatures.join(' '),
    };
  }

  private async note(webhook: Webhook, outcome: Outcome, type: string, attempt: number): Promise<void> {
    const { id, succeededAt, failures } = webhook;
    const at = Date.now();
    if (outcome.problem !== null) return this.store.noteFailure(id, { ...outcome, at, type, attempt });
    const isKnownToWork = succeededAt !== null && succeededAt > (failures[0]?.at ?? 0);
    if (!isKnownToWork || at - succeededAt >= SUCCESS_PRECISION_MS) await this.store.noteSuccess(id);
  }

  /** False if it has been given another URL since, for which the old one does not speak. */
  private turnOff({ id, sealedUrl }: Webhook): Promise<boolean> {
    return this.database.transaction(async (transaction) => {
      await this.store.lock(transaction);
      const present = await this.store.find(transaction, id);
      if (!present?.enabled) return true;
      if (present.sealedUrl !== sealedUrl) return false;
      await this.store.update(transaction, { ...present, enabled: false });
      await this.audit.record(transaction, WEBHOOK_RECEIVER, 'webhook.update', id, {
        enabled: { from: true, to: false },
      });
      return true;
    });
  }
}
