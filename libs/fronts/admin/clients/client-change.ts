import { displayNameOf } from '@perennial/domain/clients';
import type { Client } from '@perennial/domain/clients';
import { changesBetween } from '@perennial/domain/events';
import type { AuditAction, Changes } from '@perennial/domain/events';
import { clientView } from './client-view';

/** What becomes of one client. Without `before` it is created, and without `after` removed. */
export interface ClientChange {
  readonly action: AuditAction;
  /** The client's id. */
  readonly target: string;
  readonly before?: Client;
  readonly after?: Client;
  /** For the audit. */
  readonly changes: Changes;
  readonly isEmpty: boolean;
}

export function changeOf(
  action: AuditAction,
  before: Client | undefined,
  after: Client | undefined,
): ClientChange {
  const changes = changesBetween(audited(before), audited(after));
  // That a file takes a client over changes nothing about it. That an admin takes it back is theirs to answer for.
  if (before?.isManaged && after && !after.isManaged) changes.managed = { from: true, to: false };
  const isEmpty =
    Object.keys(changes).length === 0 && before?.additionalInformation === after?.additionalInformation;
  return { action, target: (after ?? before)?.id ?? '', before, after, changes, isEmpty };
}

/** An empty change may still mark its client as managed. */
export function needsWriting({ isEmpty, before, after }: ClientChange): boolean {
  return !isEmpty || Boolean(before?.isManaged) !== Boolean(after?.isManaged);
}

function audited(client: Client | undefined): object | undefined {
  if (!client) return undefined;
  // Users see the name, so it is no secret. It is all that tells, later, which client a deleted id was.
  const name = displayNameOf(client);
  const client_name = name === client.id ? undefined : name;
  return { ...clientView(client), client_name, client_secret: client.secret, create_time: undefined };
}
