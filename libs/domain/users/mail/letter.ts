import type { MailLanguage } from '@perennial/platform/config';
import { MessageKind } from '@perennial/platform/outbox';

export const LINK_TOPICS = ['invitation', 'reset', 'forgot'] as const;
export const NOTICE_TOPICS = [
  'password-changed',
  'email-changed',
  'provider-linked',
  'second-factor-added',
  'second-factor-removed',
  'recovery-codes-renewed',
  'passkey-added',
  'passkey-removed',
  'app-removed',
] as const;

export type LinkTopic = (typeof LINK_TOPICS)[number];
export type NoticeTopic = (typeof NOTICE_TOPICS)[number];

/** A mail that waits in the outbox. Its words, and its link's secret, are made when it is sent. */
export interface Letter {
  readonly topic: LinkTopic | NoticeTopic;
  readonly to: string;
  readonly userName: string;
  /** Missing if nothing says which the user reads. */
  readonly language?: MailLanguage;
  /** When its cause was. */
  readonly at: number;
  readonly linkId?: string;
}

const DAY_MS = 86_400_000;
/** Four connections at once, which mail providers allow. */
const LIMITS = { timeoutMs: 60_000, destinations: 1 };

export const MAIL = new MessageKind<Letter>('mail', 3 * DAY_MS, LIMITS);
/** A queue of its own, so that ten thousand invitations hold up nobody's reset. */
export const BULK_MAIL = new MessageKind<Letter>('bulk mail', 3 * DAY_MS, LIMITS);
