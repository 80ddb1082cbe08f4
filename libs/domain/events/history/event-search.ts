import { Injectable } from '@nestjs/common';
import { Database, pageOf } from '@perennial/platform/database';
import type { Page, PageRequest, SqlValue } from '@perennial/platform/database';
import type { EventType } from '@perennial/platform/observability';
import { idsFrom } from './event-id';
import { clientTypeIdOf, EVENT_TABLE } from './event.entity';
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

const LAST_TIME = 2 ** 48 - 2;

/** By column, with those first whose index leaves the fewest rows. */
function valuesWanted({ request_id, user_name, client_id, type }: EventFilter): [string, string][] {
  const client_type_id = client_id && type && clientTypeIdOf(client_id, type);
  return Object.entries({ request_id, user_name, client_type_id, client_id, type }).filter(
    (entry): entry is [string, string] => entry[1] !== undefined,
  );
}

@Injectable()
export class EventSearch {
  constructor(
    private readonly database: Database,
    private readonly retention: Retention,
  ) {}

  /** Newest first. */
  async page(filter: EventFilter, { limit, after }: PageRequest): Promise<Page<ListedEvent>> {
    const rows = await this.select<EventEntity>(
      '*',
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

  private conditionsOf(filter: EventFilter, beforeId?: string): Condition[] {
    const { database } = this;
    const { since = 0, until = LAST_TIME } = filter;
    const wanted = valuesWanted(filter);
    const end = idsFrom(until + 1);
    return [
      ['id >= ?', idsFrom(Math.max(since, this.retention.firstTime))],
      ['id < ?', beforeId !== undefined && beforeId < end ? beforeId : end],
      // Only the first is named plainly, so that no other index is chosen.
      ...wanted.slice(0, 1).map(([column, value]): Condition => [`${column} = ?`, value]),
      ...wanted.map(([column, value]): Condition => [
        `${database.bytesOf(column)} = ${database.bytesOf('?')}`,
        value,
      ]),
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
