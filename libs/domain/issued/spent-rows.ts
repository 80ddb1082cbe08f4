import type { KeyedStatements, Transaction } from '@perennial/platform/database';
import { sha256 } from '@perennial/platform/secrets';
import type { TokenOrCode } from './authentication';
import type { Owner } from './owner';

const SPENT_TABLE = 'perennial_spent_grants';

/** A redeemed code or a rotated refresh token. */
export interface Spent {
  /** The login whose tokens it gave. */
  readonly login: Required<Owner>;
  readonly spentAt: number;
}

/**
 * A `proven_code` is remembered together with its PKCE challenge. A `shared_code` gave a shared token: it has no login,
 * a replay ends nothing, and only earlier releases read it.
 */
type Kind = 'code' | 'proven_code' | 'shared_code' | 'refresh_token';

interface Row {
  readonly client_id: string;
  readonly user_name: string | null;
  readonly login_id: string;
  readonly spent_at: number | string;
}

const DAY_MS = 86_400_000;
const LONGEST_MEMORY_MS: Record<Kind, number> = {
  shared_code: 60_000,
  code: DAY_MS,
  proven_code: DAY_MS,
  refresh_token: 365 * DAY_MS,
};

/** Until when something that is spent now is remembered. */
export function spentMemoryEnd(kind: Kind, expiresAt: number | null): number {
  return Math.min(expiresAt ?? Infinity, Date.now() + LONGEST_MEMORY_MS[kind]);
}

/** Remembers what has been spent, by digest, so that a second use is recognised. */
export function recordSpent(
  statements: KeyedStatements,
  kind: Kind,
  value: string,
  { authentication, expiresAt }: TokenOrCode,
): Promise<void> {
  const { request, user, notes } = authentication;
  return statements.insert(SPENT_TABLE, {
    id: sha256(`${kind} ${value}`),
    client_id: request.clientId,
    user_name: user?.name ?? null,
    login_id: notes.loginId ?? '',
    spent_at: Date.now(),
    expires_at: spentMemoryEnd(kind, expiresAt),
  });
}

export async function findSpent(
  transaction: Transaction,
  kind: Kind,
  value: string,
): Promise<Spent | undefined> {
  const [row] = await transaction.query<Row[]>(
    `SELECT client_id, user_name, login_id, spent_at FROM ${SPENT_TABLE} WHERE id = ? AND expires_at > ?`,
    [sha256(`${kind} ${value}`), Date.now()],
  );
  return (
    row && {
      login: { clientId: row.client_id, userName: row.user_name, loginId: row.login_id },
      spentAt: Number(row.spent_at),
    }
  );
}
