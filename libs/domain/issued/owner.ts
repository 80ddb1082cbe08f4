import type { EntityManager } from 'typeorm';
import { LockedError, lockFor } from '@perennial/platform/database';
import type { Database } from '@perennial/platform/database';
import type { Authentication } from './authentication';

/** Selects tokens and codes by whom they belong to. What is left out matches anything. */
export interface Owner {
  readonly clientId?: string;
  /** Null selects the client's own tokens. */
  readonly userName?: string | null;
  readonly loginId?: string;
}

export function ownerOf({ request, user }: Authentication): Owner {
  return { clientId: request.clientId, userName: user?.name ?? null };
}

/** Whether the client and the user of `selector` take in those of `owner`. */
export function covers(selector: Owner, owner: Owner): boolean {
  return (['clientId', 'userName'] as const).every(
    (part) => selector[part] === undefined || selector[part] === owner[part],
  );
}

/** Issuing, refreshing and revoking take this lock first, so for one user they happen one after another. Several owners have none. */
export function lockOwner(transaction: EntityManager, ...owners: Owner[]): Promise<void> {
  return lockFor(transaction, ...owners.flatMap((owner) => lockSubjectOf(owner) ?? []));
}

/**
 * Commits a change under the locks of all the spellings of a name, or under the first one's alone if another stays held.
 * It names no subject, so that it does not queue behind the owner's requests for a held token.
 */
export async function commitUnderLocks<T>(
  database: Database,
  spellings: readonly [Owner, ...Owner[]],
  change: (transaction: EntityManager) => Promise<T>,
): Promise<T> {
  const commit = (owners: readonly Owner[]): Promise<T> =>
    database.transaction(async (transaction) => {
      await lockOwner(transaction, ...owners);
      return change(transaction);
    });
  try {
    return await commit(spellings);
  } catch (error) {
    if (!(error instanceof LockedError) || spellings.length === 1) throw error;
    return commit([spellings[0]]);
  }
}

/** Undefined for several owners at once. */
export function lockSubjectOf({ userName, clientId }: Owner): string | undefined {
  if (typeof userName === 'string') return `user ${userName}`;
  return userName === null && clientId !== undefined ? `client ${clientId}` : undefined;
}
