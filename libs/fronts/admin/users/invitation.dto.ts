import { ApiProperty } from '@nestjs/swagger';
import { Flag, Whole } from '../http/fields';

const DAY_SECONDS = 86_400;
export const DEFAULT_LINK_SECONDS = 7 * DAY_SECONDS;
export const MAX_LINK_SECONDS = 30 * DAY_SECONDS;

export class LinkRequest {
  @Flag("Mails it to the user's email too. Using that mail verifies the address") send?: boolean;
  @Whole(1, MAX_LINK_SECONDS, { description: 'In seconds; seven days by default' }) expires_in?: number;
}

export class LinkView {
  @ApiProperty({ description: 'It is shown only now' }) url!: string;
  @ApiProperty({ format: 'date-time' }) expires_at!: string;
}
