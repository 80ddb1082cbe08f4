import { stringify } from 'lossless-json';
import { parseAsWritten } from '@perennial/formats/jwt';
import { readFlag } from '@perennial/platform/database';
import type { Attributes } from '../attributes';
import { emailKeyOf } from '../email';
import { subjectOfBuiltIn } from '../subject';
import type { UpstreamStanding } from '../upstreams/upstream';
import type { UserRecord } from '../user-source';
import { nameKeyOf } from './name-key';
import type { UserEntity } from './user.entity';

export interface StoredUser extends UserRecord {
  /** OpenID Connect's `sub`. It stays through a change of name. */
  readonly subject: string;
  /** Null until they have chosen a password. */
  readonly passwordHash: string | null;
  /** As `parseAsWritten` gives them. An account has a `LosslessNumber` as a plain number. */
  readonly attributes: Attributes;
  readonly mustChangePassword: boolean;
  /** A narrow admin has set their address, and may read what goes there. */
  readonly hasEmailFromNarrowAdmin?: boolean;
  /** A provider has made them. With a password of their own, they no longer depend on it. */
  readonly upstream?: UpstreamStanding;
  readonly createdAt: number;
}

type FlagColumn = 'enabled' | 'password_change_required' | 'email_from_narrow_admin';

/** As SQL has it. */
export type UserRow = Omit<UserEntity, 'authorities' | FlagColumn> &
  Readonly<Record<FlagColumn, number>> & { readonly authorities: string };

export function fromRow(row: UserRow): StoredUser {
  const createdAt = Number(row.created_at);
  return {
    username: row.username,
    subject: row.subject ?? subjectOfBuiltIn(row.username, createdAt),
    passwordHash: row.password_hash,
    authorities: JSON.parse(row.authorities) as string[],
    attributes: parseAsWritten(row.attributes ?? '{}') as Attributes,
    enabled: readFlag(row.enabled),
    mustChangePassword: Boolean(row.password_change_required),
    hasEmailFromNarrowAdmin: Boolean(row.email_from_narrow_admin),
    ...(row.upstream &&
      row.password_hash === null && { upstream: JSON.parse(row.upstream) as UpstreamStanding }),
    createdAt,
  };
}

export function standingOf({ upstream, passwordHash }: StoredUser): UpstreamStanding | undefined {
  return passwordHash === null ? upstream : undefined;
}

/** The columns by which a user is found, besides the name. */
export function keysOf(user: StoredUser): Pick<UserRow, 'name_key' | 'subject' | 'email_key'> {
  return {
    name_key: nameKeyOf(user.username),
    subject: user.subject,
    // A stranger at a provider must not make a local user's address ambiguous, nor be mailed a password.
    email_key: standingOf(user) ? null : (emailKeyOf(user.attributes) ?? null),
  };
}

export function toRow(user: StoredUser): UserRow {
  return {
    username: user.username,
    ...keysOf(user),
    password_hash: user.passwordHash,
    authorities: JSON.stringify(user.authorities),
    enabled: Number(user.enabled),
    password_change_required: Number(user.mustChangePassword),
    email_from_narrow_admin: Number(user.hasEmailFromNarrowAdmin ?? false),
    upstream: standingOf(user) ? JSON.stringify(user.upstream) : null,
    created_at: user.createdAt,
    attributes: stringify(user.attributes) ?? null,
  };
}
