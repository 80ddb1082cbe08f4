import { ApiProperty } from '@nestjs/swagger';
import type { RegistrationTokenEntity } from '@perennial/domain/registrations';
import { isoTime, Text, TimeOutput, Whole } from '../http/fields';

export class NewRegistrationToken {
  @Text(256, { description: 'Whom it is for' }) description?: string;
  @Whole(1, 100_000, { description: 'How many clients it can register; 1 by default' }) uses?: number;
  @Whole(60, 366 * 86_400, { description: 'Seconds; a week by default' }) expires_in?: number;
}

export class RegistrationTokenView {
  @ApiProperty({ description: 'Of no use as a credential' }) id!: string;
  @ApiProperty({ type: String, nullable: true }) description!: string | null;
  @ApiProperty() uses_left!: number;
  @TimeOutput() create_time!: string | null;
  @TimeOutput() expires_at!: string | null;
}

export class RegistrationTokenWithValue extends RegistrationTokenView {
  @ApiProperty({ description: 'Shown only here' }) token!: string;
}

export function registrationTokenView(row: RegistrationTokenEntity): RegistrationTokenView {
  const { id, description, uses_left, created_at, expires_at } = row;
  return { id, description, uses_left, create_time: isoTime(created_at), expires_at: isoTime(expires_at) };
}
