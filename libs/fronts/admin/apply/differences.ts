import { changesBetween } from '@perennial/domain/events';
import type { Changes } from '@perennial/domain/events';
import type { ClientChange } from '../clients/client-change';
import { exactInformationOf } from '../clients/client-view';
import { changesOf } from '../upstreams/upstream-writer';
import type { UpstreamChange } from '../upstreams/upstream-writer';
import type { ScopeChange } from './applied-scopes';
import type { Difference } from './apply.dto';

const isBlank = (value: unknown): boolean =>
  value === null || value === false || (Array.isArray(value) && value.length === 0);

/** Like the audit, it has no secret and no value of the additional information: it ends up in the logs of pipelines. */
export function clientDifference({
  action,
  target: id,
  before,
  after,
  changes,
  isEmpty,
}: ClientChange): Difference[] {
  if (isEmpty) return [];
  const [from, to] = [before, after].map((client) => client && exactInformationOf(client));
  const names = Object.keys(changesBetween(from, to));
  const shown: Changes = { ...changes, additional_information: { redacted: true, names } };
  if (names.length === 0) delete shown.additional_information;
  // Of a new client, what is off or empty tells nothing.
  const fields = Object.entries(shown).filter(
    ([field, change]) => before ?? (field !== 'client_id' && !isBlank(change.to)),
  );
  const kind = action === 'client.archive' ? 'prune' : before ? 'update' : 'create';
  return [{ kind: 'client', id, action: kind, changes: Object.fromEntries(fields) }];
}

export function scopeDifference({ name: id, before, after }: ScopeChange): Difference[] {
  const changes = changesBetween(before, after);
  if (Object.keys(changes).length === 0) return [];
  return [{ kind: 'scope', id, action: !after ? 'prune' : before ? 'update' : 'create', changes }];
}

export function upstreamDifference(change: UpstreamChange): Difference[] {
  const { id, before, after } = change;
  if (!after) return [{ kind: 'upstream', id, action: 'prune', changes: {} }];
  const fields = Object.entries(changesOf(change)).filter(([, { to }]) => before ?? !isBlank(to));
  if (fields.length === 0) return [];
  return [
    { kind: 'upstream', id, action: before ? 'update' : 'create', changes: Object.fromEntries(fields) },
  ];
}
