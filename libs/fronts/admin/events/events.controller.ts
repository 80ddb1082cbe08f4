import type { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { Get, Query, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { Info } from 'luxon';
import Negotiator from 'negotiator';
import { CLIENTS_SCOPE, METRICS_SCOPE, USERS_SCOPE } from '@perennial/domain/clients';
import {
  DailyCounts,
  dataOf,
  EVENT_FIELDS,
  EVENT_ID,
  EventCounter,
  EventRecorder,
  EventSearch,
} from '@perennial/domain/events';
import type { Actor } from '@perennial/domain/events';
import { Settings } from '@perennial/platform/config';
import { EVENT_TYPES } from '@perennial/platform/observability';
import { assertAboutOneUser } from '../access/limits';
import { AdminController, CurrentActor, Operation } from '../http/admin-controller';
import { PageOf, pageRequest, pageView } from '../http/paging';
import type { PageView } from '../http/paging';
import { spanIn } from '../http/span';
import { Problem } from '../http/problem';
import { streamCsv } from './csv';
import {
  AppUserQuery,
  appUserView,
  AppUserView,
  CountQuery,
  EventCounts,
  EventQuery,
  EventTypes,
  eventTypeView,
  EventView,
} from './event.dto';
import type { ListQuery } from './event.dto';

const FLUSH_PATIENCE_MS = 2000;

/** An admin sees what has just happened on this instance. While writes are blocked, they see what is stored. */
async function caughtUp(flush: Promise<void>): Promise<void> {
  await Promise.race([flush.catch(() => undefined), sleep(FLUSH_PATIENCE_MS, undefined, { ref: false })]);
}

function wantsCsv({ format }: ListQuery, { request: { headers } }: FastifyReply): boolean {
  if (format !== undefined) return format === 'csv';
  return new Negotiator({ headers }).mediaType(['application/json', 'text/csv']) === 'text/csv';
}

@AdminController('events')
export class EventsController {
  constructor(
    private readonly search: EventSearch,
    private readonly daily: DailyCounts,
    private readonly recorder: EventRecorder,
    private readonly counter: EventCounter,
    private readonly settings: Settings,
  ) {}

  @Get()
  @Operation('List events, newest first', { returns: PageOf(EventView), openTo: [USERS_SCOPE] })
  async list(
    @CurrentActor() actor: Actor,
    @Query() query: EventQuery,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<PageView<EventView> | Readable> {
    assertAboutOneUser(actor, query);
    const { user_name, client_id, type, request_id } = query;
    const filter = { user_name, client_id, type, request_id, ...spanIn(query) };
    await caughtUp(this.recorder.run());
    if (!wantsCsv(query, reply))
      return pageView(await this.search.page(filter, pageRequest(query, EVENT_ID)), dataOf);
    return streamCsv(reply, {
      name: 'events',
      columns: ['id', 'time', 'type', ...EVENT_FIELDS],
      rowsAtOnce: 500,
      read: (page) => this.search.page(filter, page),
      view: dataOf,
    });
  }

  @Get('users')
  @Operation('List the users who have signed in to a client, by name', { returns: PageOf(AppUserView) })
  async users(
    @Query() query: AppUserQuery,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<PageView<AppUserView> | Readable> {
    const filter = { client_id: query.client_id, ...spanIn(query) };
    await caughtUp(this.recorder.run());
    if (!wantsCsv(query, reply))
      return pageView(await this.search.users(filter, pageRequest(query)), appUserView);
    return streamCsv(reply, {
      name: 'users',
      columns: ['user_name', 'count', 'first_time', 'last_time'],
      // Each page reads the whole span.
      rowsAtOnce: 20_000,
      read: (page) => this.search.users(filter, page),
      view: appUserView,
    });
  }

  @Get('counts')
  @Operation('Count events by day, also those that are not listed', {
    returns: EventCounts,
    openTo: [METRICS_SCOPE, CLIENTS_SCOPE],
  })
  async counts(@Query() query: CountQuery): Promise<EventCounts> {
    const { type, client_id, time_zone: zone = 'UTC' } = query;
    if (!Info.isValidIANAZone(zone))
      throw Problem.field('time_zone', 'must be a zone such as Asia/Shanghai or UTC');
    await caughtUp(this.counter.flush());
    return { items: await this.daily.of({ type, client_id, ...spanIn(query) }, zone) };
  }

  @Get('types')
  @Operation('The catalogue of events', {
    returns: EventTypes,
    openTo: [USERS_SCOPE, CLIENTS_SCOPE, METRICS_SCOPE],
  })
  types(): EventTypes {
    return { items: EVENT_TYPES.map(eventTypeView), retention_days: this.settings.eventDays };
  }
}
