import type { EventType } from '@perennial/platform/observability';
import { sha256 } from '@perennial/platform/secrets';

export const COUNT_TABLE = 'perennial_event_counts';
/** In place of a client's id. The sums have rows of their own, so reading them costs no more with many clients. */
export const ALL_CLIENTS = '';

const HOUR_MS = 3_600_000;

/** By the hour, so that any zone can make its own days of them. */
export interface CountRow {
  readonly id: string;
  readonly hour_at: number;
  readonly type: EventType;
  readonly client_id: string;
  readonly total: number;
}

export const hourOf = (time: number): number => time - (time % HOUR_MS);

export function countRow(hour: number, type: EventType, clientId: string, total: number): CountRow {
  return { id: sha256(`${hour} ${type} ${clientId}`), hour_at: hour, type, client_id: clientId, total };
}
