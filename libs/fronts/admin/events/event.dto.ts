import { ApiProperty } from '@nestjs/swagger';
import type { AppUser, EventData } from '@perennial/domain/events';
import { EVENT_TYPES, kindOf, LISTED_TYPES } from '@perennial/platform/observability';
import type { EventType } from '@perennial/platform/observability';
import { Choice, Text, Time } from '../http/fields';
import { PageQuery } from '../http/paging';

const Known = (description?: string): PropertyDecorator =>
  ApiProperty({ type: String, nullable: true, description });

export class ListQuery extends PageQuery {
  @Time() since?: string;
  @Time() until?: string;
  @Choice(['json', 'csv'], { description: 'csv gives every page as one file, as does Accept: text/csv' })
  format?: string;
}

export class EventQuery extends ListQuery {
  @Text(256) user_name?: string;
  @Text(256) client_id?: string;
  @Choice(EVENT_TYPES, { description: 'One that is only counted has no items' }) type?: EventType;
  @Text(64, { description: 'From an error page, the log or X-Request-Id' }) request_id?: string;
}

export class AppUserQuery extends ListQuery {
  @Text(256, { description: 'Left out, any client' }) client_id?: string;
}

export class CountQuery {
  @Time() since?: string;
  @Time() until?: string;
  @Choice(EVENT_TYPES) type?: EventType;
  @Text(256, { description: 'Admin changes, and what strangers can cause, are not counted by client' })
  client_id?: string;
  @Text(64, { description: 'Whose days these are, such as Asia/Shanghai. UTC by default' })
  time_zone?: string;
}

export class EventView implements EventData {
  @ApiProperty() id!: string;
  @ApiProperty({ format: 'date-time' }) time!: string;
  @ApiProperty({ enum: LISTED_TYPES }) type!: string;
  @Known('Of an admin change, the user who was acted on') user_name!: string | null;
  @Known('Of an admin change, the client that was acted on') client_id!: string | null;
  @Known() address!: string | null;
  @Known() user_agent!: string | null;
  @Known() request_id!: string | null;
  @Known() grant_type!: string | null;
  @Known('With spaces between the names') scope!: string | null;
  @Known() route!: string | null;
  @Known('The OAuth error code of a refusal') error!: string | null;
  @Known('In English') reason!: string | null;
  @Known('Of an admin change, as in the audit') action!: string | null;
  @Known('Of an admin change, as in the audit') target!: string | null;
  @Known('Of an admin change, as in the audit') actor!: string | null;
  @Known('Of an admin change, as in the audit') actor_user_name!: string | null;
}

export class AppUserView {
  @ApiProperty() user_name!: string;
  @ApiProperty({ description: 'How often they signed in to the app' }) count!: number;
  @ApiProperty({ format: 'date-time' }) first_time!: string;
  @ApiProperty({ format: 'date-time' }) last_time!: string;
}

export class EventCountView {
  @ApiProperty({ format: 'date' }) day!: string;
  @ApiProperty({ enum: EVENT_TYPES }) type!: string;
  @ApiProperty() count!: number;
}

export class EventCounts {
  @ApiProperty({ type: [EventCountView], description: 'The oldest day first. None has the count 0' })
  items!: EventCountView[];
}

export class EventTypeView {
  @ApiProperty({ enum: EVENT_TYPES }) type!: string;
  @ApiProperty() description!: string;
  @ApiProperty({ description: 'If not, it is only counted, and no webhook gets it' }) listed!: boolean;
  @ApiProperty({ description: 'Anybody can cause it, so of a flood only some are listed' })
  by_strangers!: boolean;
}

export class EventTypes {
  @ApiProperty({ type: [EventTypeView] }) items!: EventTypeView[];
  @ApiProperty({ description: 'PERENNIAL_EVENT_DAYS. With 0, nothing is listed or counted' })
  retention_days!: number;
}

export function appUserView({ userName, signIns, firstAt, lastAt }: AppUser): AppUserView {
  return {
    user_name: userName,
    count: signIns,
    first_time: new Date(firstAt).toISOString(),
    last_time: new Date(lastAt).toISOString(),
  };
}

export function eventTypeView(type: EventType): EventTypeView {
  const { description, isListed, byStrangers = false } = kindOf(type);
  return { type, description, listed: isListed, by_strangers: byStrangers };
}
