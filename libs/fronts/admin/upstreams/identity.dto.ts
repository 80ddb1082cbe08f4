import { ApiProperty } from '@nestjs/swagger';

export class IdentityView {
  @ApiProperty({ description: 'It may have been deleted since' }) upstream_id!: string;
  @ApiProperty({ description: 'Their address or name there, at their last login' }) label!: string;
  @ApiProperty({ description: 'False for the one that has made the user, which cannot be removed' })
  linked!: boolean;
  @ApiProperty({ format: 'date-time' }) create_time!: string;
}
