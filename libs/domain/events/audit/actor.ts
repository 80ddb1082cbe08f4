import type { EventOrigin } from '@perennial/platform/observability';

/** Who has made a change. */
export interface Actor {
  readonly clientId: string;
  readonly userName: string | null;
  /** The narrow admin scopes by which they have been let in. Missing for full power. */
  readonly limitedTo?: readonly string[];
  /** For the event of the change. */
  readonly origin?: EventOrigin;
  /** Their changes are audited, and are no events. Thousands at once would crowd all others out of a webhook's queue. */
  readonly isUnannounced?: boolean;
  /** Throws if the token behind the request has lost its power since the request came in. */
  readonly confirm?: () => Promise<unknown>;
}

export const COMMAND_LINE: Actor = { clientId: '(command line)', userName: null };
export const FIRST_START: Actor = { clientId: '(first start)', userName: null };
export const UPGRADE: Actor = { clientId: '(upgrade)', userName: null };
export const SELF_REGISTRATION: Actor = { clientId: '(self-registration)', userName: null };
export const PURGE: Actor = { clientId: '(purge)', userName: null };
export const WEBHOOK_RECEIVER: Actor = { clientId: '(webhook receiver)', userName: null };
