import { randomBytes } from 'node:crypto';
import { MessageKind } from '@perennial/platform/outbox';

export const MAX_WEBHOOKS = 16;

export interface Webhook {
  readonly id: string;
  readonly description: string | null;
  readonly origin: string;
  readonly sealedUrl: string;
  readonly sealedSecret: string;
  /** The secret before the last rotation, while it signs too. */
  readonly previousSecret: { readonly sealed: string; readonly expiresAt: number } | null;
  /** Empty for all that are listed, also those of later releases. */
  readonly types: readonly string[];
  readonly enabled: boolean;
  readonly createdAt: number;
  readonly succeededAt: number | null;
  /** The newest first. */
  readonly failures: readonly Failure[];
}

export interface Outcome {
  /** Null if there was no answer. */
  readonly status: number | null;
  /** Null for a success. */
  readonly problem: string | null;
}

export interface Failure extends Outcome {
  readonly at: number;
  readonly type: string;
  readonly attempt: number;
}

/** The body of a request. The id of its data is also its `webhook-id`. */
export interface WebhookMessage {
  readonly type: string;
  readonly timestamp: string;
  readonly data: { readonly id: string };
}

/** Standard Webhooks recommends retries over several days, and a time-out of at least 15 s. */
export const WEBHOOK_MESSAGE = new MessageKind<WebhookMessage>('webhook', 3 * 86_400_000, {
  timeoutMs: 15_000,
  destinations: MAX_WEBHOOKS,
});

export function newWebhookSecret(): string {
  return `whsec_${randomBytes(32).toString('base64')}`;
}
