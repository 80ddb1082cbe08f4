import type { Client } from '@perennial/domain/clients';
import { changesBetween } from '../audit/audit-log';
import type { Changes } from '../audit/audit-log';
import { clientView } from './client-view';

/** What becomes of one client. Without `before` it is created, and without `after` removed. */
export interface ClientChange {
  readonly action: string;
  /** The client's id. */
  readonly target: string;
  readonly before?: Client;
  readonly after?: Client;
  /** For the audit. */
  readonly changes: Changes;
  readonly isEmpty: boolean;
}

export function changeOf(
  action: string,
  before: Client | undefined,
  after: Client | undefined,
): ClientChange {
  const changes = changesBetween(audited(before), audited(after));
  const isEmpty =
    Object.keys(changes).length === 0 && before?.additionalInformation === after?.additionalInformation;
  return { action, target: (after ?? before)?.id ?? '', before, after, changes, isEmpty };
}

function audited(client: Client | undefined): object | undefined {
  return client && { ...clientView(client), client_secret: client.secret, create_time: undefined };
}
