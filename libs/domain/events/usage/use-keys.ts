import type { Client } from '@perennial/domain/clients';
import { sha256 } from '@perennial/platform/secrets';

// Whose use a row is about. The table has their digests.

export const clientKey = (id: string): string => `client ${id}`;

/** Of a built-in user. */
export const userKey = (name: string): string => `user ${name}`;

/** Of a user of any other source. */
export const subjectKey = (subject: string): string => `subject ${subject}`;

/** Each rotation has its own. */
export function overlapKey(id: string, { secret, expiresAt }: NonNullable<Client['previousSecret']>): string {
  return `overlap ${expiresAt} ${sha256(secret)} ${id}`;
}
