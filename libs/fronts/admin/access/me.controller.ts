import { Get } from '@nestjs/common';
import { ApiProperty } from '@nestjs/swagger';
import type { Actor } from '@perennial/domain/events';
import { AdminController, CurrentActor, Operation } from '../http/admin-controller';

class Caller {
  @ApiProperty() client_id!: string;
  @ApiProperty({ type: String, nullable: true, description: "Null for a client's own token" })
  user_name!: string | null;
}

@AdminController('me')
export class MeController {
  @Get()
  @Operation('Whose token this is', { returns: Caller })
  read(@CurrentActor() { clientId, userName }: Actor): Caller {
    return { client_id: clientId, user_name: userName };
  }
}
