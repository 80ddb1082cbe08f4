import { Injectable } from '@nestjs/common';
import { ADMIN_SCOPE } from '@perennial/domain/clients';
import { WebhookQueue } from '@perennial/domain/events';
import type { Webhook } from '@perennial/domain/events';
import { Database } from '@perennial/platform/database';
import { SecretBox } from '@perennial/platform/secret-box';
import { isoTime } from '../http/fields';
import { HIDDEN_PART } from './webhook-rules';
import type { WebhookView } from './webhook.dto';

/** Shows webhooks to an admin. */
@Injectable()
export class WebhookViews {
  constructor(
    private readonly database: Database,
    private readonly queue: WebhookQueue,
    private readonly box: SecretBox,
  ) {}

  async of(webhook: Webhook, readerScopes: readonly string[]): Promise<WebhookView> {
    // Whoever knows a URL may be able to post there, which is more than reading.
    const url = readerScopes.includes(ADMIN_SCOPE) ? await this.box.open(webhook.sealedUrl) : undefined;
    return {
      id: webhook.id,
      url: url ?? webhook.origin + HIDDEN_PART,
      types: webhook.types,
      description: webhook.description,
      enabled: webhook.enabled,
      create_time: new Date(webhook.createdAt).toISOString(),
      previous_secret_expires_at: isoTime(webhook.previousSecret?.expiresAt),
      pending: await this.database.session((manager) => this.queue.backlogOf(manager, webhook)),
      last_success_at: isoTime(webhook.succeededAt),
      last_failures: webhook.failures.map(({ at, type, attempt, status, problem }) => ({
        time: new Date(at).toISOString(),
        type,
        attempt,
        status,
        reason: problem ?? '',
      })),
    };
  }
}
