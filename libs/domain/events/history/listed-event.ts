import type { EventFields, EventType } from '@perennial/platform/observability';
import { newEventId } from './event-id';
import { clientTypeIdOf } from './event.entity';
import type { EventEntity } from './event.entity';

/** Of an admin's change, in the audit's words. */
interface ChangeFields {
  readonly action?: string;
  readonly target?: string;
  readonly actor?: string;
  readonly actor_user_name?: string | null;
}

type Fields = EventFields & ChangeFields;
export type EventField = keyof Fields;

/** What is kept of each field, in characters. Lists, files and webhooks have them in this order. */
const MAX_LENGTHS: Readonly<Record<EventField, number>> = {
  user_name: 256,
  client_id: 256,
  address: 64,
  user_agent: 256,
  request_id: 64,
  grant_type: 256,
  scope: 1024,
  route: 256,
  error: 64,
  reason: 256,
  action: 64,
  target: 256,
  actor: 256,
  actor_user_name: 256,
};

export const EVENT_FIELDS = Object.keys(MAX_LENGTHS) as readonly EventField[];

export interface ListedEvent {
  readonly id: string;
  readonly time: number;
  readonly type: EventType;
  readonly fields: Readonly<Partial<Record<EventField, string>>>;
}

/** As the admin API and webhooks show it. */
export type EventData = Record<'id' | 'time' | 'type', string> & Record<EventField, string | null>;

export function newEvent(type: EventType, given: Fields): ListedEvent {
  const fields: Partial<Record<EventField, string>> = {};
  for (const name of EVENT_FIELDS) {
    const text = given[name];
    if (text) fields[name] = storable(text, MAX_LENGTHS[name]);
  }
  const time = Date.now();
  return { id: newEventId(time), time, type, fields };
}

/** A well-formed copy, as a part of a request's text would keep all of it in memory. */
function storable(text: string, maxLength: number): string {
  const cut = text.length > maxLength ? [...text.slice(0, 2 * maxLength)].slice(0, maxLength).join('') : text;
  return Buffer.from(cut).toString();
}

export function dataOf({ id, time, type, fields }: ListedEvent): EventData {
  const all = Object.fromEntries(EVENT_FIELDS.map((name) => [name, fields[name] ?? null]));
  return { id, time: new Date(time).toISOString(), type, ...(all as Record<EventField, string | null>) };
}

export function rowOf({ id, time, type, fields }: ListedEvent): EventEntity {
  const { user_name = null, client_id = null, address = null, request_id = null, ...details } = fields;
  return {
    id,
    recorded_at: time,
    type,
    user_name,
    client_id,
    client_type_id: client_id && clientTypeIdOf(client_id, type),
    address,
    request_id,
    details: JSON.stringify(details),
  };
}

export function eventIn(row: EventEntity): ListedEvent {
  const { id, recorded_at, type, user_name, client_id, address, request_id, details } = row;
  const known = Object.entries({ user_name, client_id, address, request_id }).filter(
    ([, value]) => value !== null,
  );
  const fields = { ...(JSON.parse(details) as object), ...Object.fromEntries(known) };
  return { id, time: Number(recorded_at), type, fields };
}
