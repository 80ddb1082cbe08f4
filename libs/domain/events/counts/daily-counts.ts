import { Injectable } from '@nestjs/common';
import { DateTime } from 'luxon';
import { Database } from '@perennial/platform/database';
import type { EventType } from '@perennial/platform/observability';
import type { EventFilter } from '../history/event-search';
import { Retention } from '../history/retention';
import { ALL_CLIENTS, COUNT_TABLE, hourOf } from './count-row';
import type { CountRow } from './count-row';

export type CountFilter = Omit<EventFilter, 'user_name' | 'request_id'>;

export interface DailyCount {
  /** Such as 2030-01-31. */
  readonly day: string;
  readonly type: EventType;
  readonly count: number;
}

@Injectable()
export class DailyCounts {
  constructor(
    private readonly database: Database,
    private readonly retention: Retention,
  ) {}

  /** By day and then type, without those that are zero. An hour belongs to the day in which it begins. */
  async of(filter: CountFilter, zone: string): Promise<DailyCount[]> {
    const days = new Map<number, string>();
    const sums = new Map<string, DailyCount>();
    for (const { hour_at, type, total } of await this.rowsOf(filter)) {
      const hour = Number(hour_at);
      const day = days.get(hour) ?? DateTime.fromMillis(hour, { zone }).toISODate() ?? '';
      days.set(hour, day);
      const key = `${day} ${type}`;
      sums.set(key, { day, type, count: (sums.get(key)?.count ?? 0) + Number(total) });
    }
    return [...sums].sort(([one], [other]) => (one < other ? -1 : 1)).map(([, sum]) => sum);
  }

  private async rowsOf(filter: CountFilter): Promise<CountRow[]> {
    const { client_id: clientId = ALL_CLIENTS, since = 0, until = Number.MAX_SAFE_INTEGER } = filter;
    const sql = `SELECT hour_at, type, client_id, total FROM ${COUNT_TABLE} WHERE client_id = ? AND hour_at BETWEEN ? AND ?`;
    const values = [clientId, Math.max(hourOf(since), this.retention.firstHour), until];
    const rows = await this.database.session((manager) => manager.query<CountRow[]>(sql, values));
    return rows.filter(({ client_id, type }) => client_id === clientId && type === (filter.type ?? type));
  }
}
