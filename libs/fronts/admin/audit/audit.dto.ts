import { ApiProperty } from '@nestjs/swagger';
import { AUDIT_ACTIONS } from '@perennial/domain/events';
import type { AuditAction, Changes, RecordedEntry } from '@perennial/domain/events';
import { Text, Time } from '../http/fields';
import { PageQuery } from '../http/paging';

export class AuditQuery extends PageQuery {
  @Text(256, { description: 'The client whose token made the change' }) actor?: string;
  @Text(256, { description: 'The user who made the change' }) actor_user_name?: string;
  @Text(64, { description: 'Such as client.update' }) action?: string;
  @Text(256, { description: 'A client id, a user name, or the id of a token' }) target?: string;
  @Text(256, { description: 'The user who was acted on' }) user_name?: string;
  @Text(256, { description: 'The client that was acted on' }) client_id?: string;
  @Time() since?: string;
  @Time() until?: string;
}

export class AuditEntryView {
  @ApiProperty() id!: number;
  @ApiProperty({ format: 'date-time' }) time!: string;
  @ApiProperty() actor!: string;
  @ApiProperty({ type: String, nullable: true }) actor_user_name!: string | null;
  @ApiProperty() action!: string;
  @ApiProperty() target!: string;
  @ApiProperty({ type: String, nullable: true, description: 'The user who was acted on' }) user_name!:
    string | null;
  @ApiProperty({ type: String, nullable: true, description: 'The client that was acted on' }) client_id!:
    string | null;
  @ApiProperty({
    type: Object,
    additionalProperties: true,
    description: 'For each changed field {from, to}, or {redacted: true}. Of attributes, also their {names}',
  })
  changes!: Changes;
}

export class AuditActions {
  @ApiProperty({ type: String, isArray: true, enum: AUDIT_ACTIONS }) items!: readonly AuditAction[];
}

export function auditEntryView(entry: RecordedEntry): AuditEntryView {
  const { id, recordedAt, actor, actorUserName, action, target, user_name, client_id, changes } = entry;
  const time = new Date(recordedAt).toISOString();
  return { id, time, actor, actor_user_name: actorUserName, action, target, user_name, client_id, changes };
}
