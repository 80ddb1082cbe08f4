import { ApiProperty } from '@nestjs/swagger';
import { Flag, List, ReadOnly, Text, TimeOutput, Whole } from '../http/fields';
import type { ListInput } from '../http/fields';

const MAX_URL_LENGTH = 2048;
const URL_DESCRIPTION = 'Where events are posted, by http or https';

class WebhookFields {
  @List('Listed types of events. Empty means all of them') types?: ListInput;
  @Text(256, { nullable: true }) description?: string | null;
  @Flag('True by default. Turning it off drops the messages that are waiting') enabled?: boolean;
  @ReadOnly() id?: unknown;
  @ReadOnly() create_time?: unknown;
  @ReadOnly() previous_secret_expires_at?: unknown;
  @ReadOnly() pending?: unknown;
  @ReadOnly() last_success_at?: unknown;
  @ReadOnly() last_failures?: unknown;
}

export class NewWebhook extends WebhookFields {
  @Text(MAX_URL_LENGTH, { required: true, description: URL_DESCRIPTION }) url!: string;
}

export class WebhookChange extends WebhookFields {
  @Text(MAX_URL_LENGTH, { description: URL_DESCRIPTION }) url?: string;
}

export class WebhookRotation {
  @Whole(0, 90 * 86_400, {
    description: 'How long messages are signed with the old secret too; 0 by default',
  })
  overlap_seconds?: number;
}

export class WebhookFailure {
  @ApiProperty({ format: 'date-time' }) time!: string;
  @ApiProperty({ description: "The event's, or webhook_test" }) type!: string;
  @ApiProperty({ description: 'Counted from 1' }) attempt!: number;
  @ApiProperty({ type: Number, nullable: true, description: 'Null if there was no answer' }) status!:
    number | null;
  @ApiProperty({ description: 'Such as status 500 or ECONNREFUSED' }) reason!: string;
}

export class WebhookView {
  @ApiProperty() id!: string;
  @ApiProperty({
    description: 'It may hold a secret, so without the full admin scope it ends in /… after the host',
  })
  url!: string;
  @ApiProperty({ type: [String], description: 'Empty means all listed types' }) types!: readonly string[];
  @ApiProperty({ type: String, nullable: true }) description!: string | null;
  @ApiProperty({ description: 'An answer of 410 turns it off' }) enabled!: boolean;
  @ApiProperty({ format: 'date-time' }) create_time!: string;
  @TimeOutput('Until then, the secret before the last rotation signs too') previous_secret_expires_at!:
    string | null;
  @ApiProperty({ description: 'Messages that have yet to arrive' }) pending!: number;
  @TimeOutput() last_success_at!: string | null;
  @ApiProperty({ type: [WebhookFailure], description: 'Up to ten, newest first' })
  last_failures!: WebhookFailure[];
}

export class WebhookWithSecret extends WebhookView {
  @ApiProperty({ description: 'Shown only this once' }) secret!: string;
}

export class WebhookTestResult {
  @ApiProperty() delivered!: boolean;
  @ApiProperty({ type: Number, nullable: true, description: 'Null if there was no answer' }) status!:
    number | null;
  @ApiProperty({ type: String, nullable: true, description: 'Why it was not delivered' }) reason!:
    string | null;
}
