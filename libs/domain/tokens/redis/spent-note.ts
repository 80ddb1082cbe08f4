import { ownerOf } from '@perennial/domain/issued';
import type { Authentication, Spent } from '@perennial/domain/issued';

/** What Redis keeps of a refresh token that has just been rotated away. */
export function spentNote(authentication: Authentication): string {
  const login = { ...ownerOf(authentication), loginId: authentication.notes.loginId ?? '' };
  return JSON.stringify({ login, spentAt: Date.now() });
}

/** Others can write to Redis, and a login that left a part out would match every other. */
export function parseSpent(note: Buffer): Spent | undefined {
  try {
    const {
      login: { clientId, userName, loginId },
      spentAt,
    } = JSON.parse(String(note)) as Spent;
    const isWhole =
      typeof clientId === 'string' &&
      typeof loginId === 'string' &&
      loginId !== '' &&
      (userName === null || typeof userName === 'string');
    return isWhole ? { login: { clientId, userName, loginId }, spentAt: Number(spentAt) } : undefined;
  } catch {
    return undefined;
  }
}
