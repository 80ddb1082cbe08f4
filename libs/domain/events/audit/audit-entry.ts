import { isDeepStrictEqual } from 'node:util';
import { userBehind } from '@perennial/domain/approvals';

/** The one catalogue of what the audit records. The console has a sentence for each. */
export const AUDIT_ACTIONS = [
  'client.create',
  'client.register',
  'client.update',
  'client.import',
  'client.apply',
  'client.rotate_secret',
  'client.end_overlap',
  'client.archive',
  'client.restore',
  'client.delete',
  'client.purge',
  'user.create',
  'user.update',
  'user.rename',
  'user.create_link',
  'user.delete_link',
  'user.end_session',
  'user.end_sessions',
  'user.withdraw_app',
  'user.reset_second_factor',
  'user.release_lock',
  'user.unlink',
  'user.delete',
  'users.import',
  'users.export_hashes',
  'users.create_links',
  'approval.create',
  'approval.update',
  'approval.delete',
  'tokens.revoke',
  'token.delete',
  'refresh_token.delete',
  'code.delete',
  'scope.update',
  'scope.delete',
  'key.rotate',
  'key.revoke',
  'registration_token.create',
  'registration_token.delete',
  'webhook.create',
  'webhook.update',
  'webhook.rotate_secret',
  'webhook.delete',
  'upstream.create',
  'upstream.update',
  'upstream.delete',
] as const;

export type AuditAction = (typeof AUDIT_ACTIONS)[number];

export type Changes = Record<string, { from?: unknown; to?: unknown; redacted?: true; names?: string[] }>;

export interface AuditEntry {
  readonly action: AuditAction;
  readonly target: string;
  readonly changes: Changes;
}

/** The user and the client that an entry is about, whoever has acted. */
export interface Subjects {
  readonly user_name: string | null;
  readonly client_id: string | null;
}

/** The audit says that these changed, and not to what. Applications keep API keys and personal data in the last two. */
const CONFIDENTIAL_FIELDS = ['client_secret', 'password', 'additional_information', 'attributes'];

export function changesBetween(before: object | undefined, after: object | undefined): Changes {
  const [from, to] = [{ ...before }, { ...after }] as [Record<string, unknown>, Record<string, unknown>];
  const changed = Object.keys({ ...from, ...to }).filter(
    (field) => !isDeepStrictEqual(from[field] ?? null, to[field] ?? null),
  );
  return Object.fromEntries(
    changed.map((field) => [
      field,
      CONFIDENTIAL_FIELDS.includes(field) ? { redacted: true } : { from: from[field], to: to[field] },
    ]),
  );
}

export function subjectsOf({ action, target, changes }: AuditEntry): Subjects {
  const named = (field: string): string | null => {
    const value = changes[field]?.to ?? changes[field]?.from;
    return typeof value === 'string' ? value : null;
  };
  const [kind] = action.split('.');
  if (kind === 'client') return { user_name: null, client_id: target };
  if (kind === 'user') return { user_name: target, client_id: named('client_id') };
  if (kind === 'approval') return { user_name: userBehind(target).userName, client_id: named('client_id') };
  return { user_name: named('user_name'), client_id: named('client_id') };
}
