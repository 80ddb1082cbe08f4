import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import {
  AuditLog,
  changesBetween,
  MAX_WEBHOOKS,
  newWebhookSecret,
  WebhookStore,
} from '@perennial/domain/events';
import type { Actor, AuditAction, Changes, Webhook } from '@perennial/domain/events';
import { Database } from '@perennial/platform/database';
import type { Transaction } from '@perennial/platform/database';
import { SecretBox } from '@perennial/platform/secret-box';
import { Problem } from '../http/problem';
import { checkedTypes, checkedUrl } from './webhook-rules';
import type { NewWebhook, WebhookChange, WebhookRotation } from './webhook.dto';

export interface WithSecret {
  readonly webhook: Webhook;
  readonly secret: string;
}

/** Of the URL, the audit has only the origin. */
function changesOf(before?: Webhook, after?: Webhook): Changes {
  const [from, to] = [before, after].map((webhook) => {
    const { origin, types, description, enabled } = webhook ?? {};
    return { origin, types, description, enabled };
  });
  return {
    ...changesBetween(from, to),
    ...(before?.sealedUrl !== after?.sealedUrl && { url: { redacted: true } }),
    ...(before?.sealedSecret !== after?.sealedSecret && { secret: { redacted: true } }),
  };
}

/** Changes webhooks, each with its audit entry. */
@Injectable()
export class WebhookAdmin {
  constructor(
    private readonly database: Database,
    private readonly store: WebhookStore,
    private readonly box: SecretBox,
    private readonly audit: AuditLog,
  ) {}

  all(): Promise<Webhook[]> {
    return this.database.session((manager) => this.store.all(manager));
  }

  async get(id: string): Promise<Webhook> {
    const webhook = await this.database.session((manager) => this.store.find(manager, id));
    if (!webhook) throw Problem.notFound('webhook');
    return webhook;
  }

  async create(actor: Actor, input: NewWebhook): Promise<WithSecret> {
    const secret = newWebhookSecret();
    const webhook: Webhook = {
      id: randomUUID(),
      types: checkedTypes(input.types ?? []),
      ...(await this.addressOf(input.url)),
      description: input.description ?? null,
      enabled: input.enabled ?? true,
      sealedSecret: await this.box.seal(secret),
      previousSecret: null,
      createdAt: Date.now(),
      succeededAt: null,
      failures: [],
    };
    await this.database.transaction(async (transaction) => {
      await this.store.lock(transaction);
      if ((await this.store.all(transaction)).length >= MAX_WEBHOOKS)
        throw new Problem(409, `There can be at most ${MAX_WEBHOOKS} webhooks. Delete one first`);
      // First, as the receiver could not verify this event before it has been given the secret.
      await this.audit.record(
        transaction,
        actor,
        'webhook.create',
        webhook.id,
        changesOf(undefined, webhook),
      );
      await this.store.insert(transaction, webhook);
    });
    return { webhook, secret };
  }

  async update(
    actor: Actor,
    id: string,
    { url, types, description, enabled }: WebhookChange,
  ): Promise<Webhook> {
    const isNewUrl = url !== undefined && url !== (await this.box.open((await this.get(id)).sealedUrl));
    const changes = {
      ...(types !== undefined && { types: checkedTypes(types) }),
      ...(isNewUrl && (await this.addressOf(url))),
      ...(description !== undefined && { description }),
      ...(enabled !== undefined && { enabled }),
    };
    return this.change(actor, id, 'webhook.update', (before) => ({ ...before, ...changes }));
  }

  async rotateSecret(
    actor: Actor,
    id: string,
    { overlap_seconds: overlap = 0 }: WebhookRotation,
  ): Promise<WithSecret> {
    const secret = newWebhookSecret();
    const sealedSecret = await this.box.seal(secret);
    const webhook = await this.change(actor, id, 'webhook.rotate_secret', (before) => ({
      ...before,
      sealedSecret,
      previousSecret:
        overlap > 0 ? { sealed: before.sealedSecret, expiresAt: Date.now() + overlap * 1000 } : null,
    }));
    return { webhook, secret };
  }

  remove(actor: Actor, id: string): Promise<void> {
    return this.database.transaction(async (transaction) => {
      const before = await this.locked(transaction, id);
      await this.store.remove(transaction, id);
      await this.audit.record(transaction, actor, 'webhook.delete', id, changesOf(before, undefined));
    });
  }

  private change(
    actor: Actor,
    id: string,
    action: AuditAction,
    apply: (before: Webhook) => Webhook,
  ): Promise<Webhook> {
    return this.database.transaction(async (transaction) => {
      const before = await this.locked(transaction, id);
      const after = apply(before);
      const changes = changesOf(before, after);
      if (Object.keys(changes).length === 0) return before;
      await this.store.update(transaction, after);
      await this.audit.record(transaction, actor, action, id, changes);
      return after;
    });
  }

  private async locked(transaction: Transaction, id: string): Promise<Webhook> {
    await this.store.lock(transaction);
    const webhook = await this.store.find(transaction, id);
    if (!webhook) throw Problem.notFound('webhook');
    return webhook;
  }

  private async addressOf(url: string): Promise<Pick<Webhook, 'origin' | 'sealedUrl'>> {
    return { origin: checkedUrl(url).origin, sealedUrl: await this.box.seal(url) };
  }
}
