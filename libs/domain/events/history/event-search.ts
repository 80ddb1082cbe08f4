import { Injectable } from '@nestjs/common';
import { Database, pageOf } from '@perennial/platform/database';
import type { Page, PageRequest, SqlValue } from '@perennial/platform/database';
import type { EventType } from '@perennial/platform/observability';
import { idsFrom } from './event-id';
import { EVENT_TABLE } from './event.entity';
import type { EventEntity } from './event.entity';
import { eventIn } from './listed-event';
import type { ListedEvent } from './listed-event';
import { Retention } from './retention';

/** Epoch milliseconds, both ends included. */
export interface Span {
  readonly since?: number;
  readonly until?: number;
}

export interface EventFilter extends Span {
  readonly request_id?: string;
  readonly user_name?: string;
  readonly client_id?: string;
  readonly type?: EventType;
}

export interface AppUser {
  readonly userName: string;
  readonly signIns: number;
  readonly firstAt: number;
  readonly lastAt: number;
}

type Condition = readonly [sql: string, ...values: SqlValue[]];

/** The columns of the indexes, with those first that leave the fewest rows. */
const INDEXES = [['request_id'], ['user_name'], ['client_id', 'type'], ['client_id'], ['type']] as const;
const FILTERS = [...new Set(INDEXES.flat())];
const LAST_TIME = 2 ** 48 - 2;

@Injectable()
export class EventSearch {
  constructor(
    private readonly database: Database,
    private readonly retention: Retention,
  ) {}

  /** Newest first. */
  async page(filter: EventFilter, { limit, after }: PageRequest): Promise<Page<ListedEvent>> {
    const rows = await this.select<EventEntity>(
      'id, recorded_at, type, user_name, client_id, address, request_id, details',
      this.conditionsOf(filter, after),
      `ORDER BY id DESC LIMIT ${limit + 1}`,
    );
    return pageOf(rows.map(eventIn), limit, ({ id }) => id);
  }

  /** Those who have signed in to a client, by name. */
  async users(
    filter: Span & Pick<EventFilter, 'client_id'>,
    { limit, after }: PageRequest,
  ): Promise<Page<AppUser>> {
    const name = this.database.bytesOf('user_name');
    const rows = await this.select<Record<string, unknown>>(
      'MIN(user_name) AS name, COUNT(*) AS total, MIN(recorded_at) AS first_at, MAX(recorded_at) AS last_at',
      [
        ...this.conditionsOf({ ...filter, type: 'app_signed_in' }),
        [`${name} > ${this.database.bytesOf('?')}`, after ?? ''],
      ],
      `GROUP BY ${name} ORDER BY ${name} LIMIT ${limit + 1}`,
    );
    const users = rows.map((row) => ({
      userName: String(row.name),
      signIns: Number(row.total),
      firstAt: Number(row.first_at),
      lastAt: Number(row.last_at),
    }));
    return pageOf(users, limit, ({ userName }) => userName);
  }

  /** Every filter compares bytes. Only the columns of the best index are also named plainly, so no other is chosen. */
  private conditionsOf(filter: EventFilter, beforeId?: string): Condition[] {
    const { database } = this;
    const { since = 0, until = LAST_TIME } = filter;
    const index: readonly string[] =
      INDEXES.find((columns) => columns.every((column) => filter[column] !== undefined)) ?? [];
    const end = idsFrom(until + 1);
    return [
      ['id >= ?', idsFrom(Math.max(since, this.retention.firstTime))],
      ['id < ?', beforeId !== undefined && beforeId < end ? beforeId : end],
      ...FILTERS.flatMap((column): Condition[] => {
        const value = filter[column];
        if (value === undefined) return [];
        const exactly: Condition = [`${database.bytesOf(column)} = ${database.bytesOf('?')}`, value];
        return index.includes(column) ? [[`${column} = ?`, value], exactly] : [exactly];
      }),
    ];
  }

  private select<R>(columns: string, conditions: readonly Condition[], order: string): Promise<R[]> {
    const where = conditions.map(([sql]) => sql).join(' AND ');
    const values = conditions.flatMap(([, ...own]) => own);
    return this.database.session(
      (manager) =>
        manager.query<R[]>(`SELECT ${columns} FROM ${EVENT_TABLE} WHERE ${where} ${order}`, values),
      { timeoutMs: 30_000 },
    );
  }
}
