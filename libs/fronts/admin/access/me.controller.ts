import { Get, Req } from '@nestjs/common';
import { ApiProperty } from '@nestjs/swagger';
import { CLIENTS_SCOPE, METRICS_SCOPE, USERS_SCOPE } from '@perennial/domain/clients';
import { UserMail } from '@perennial/domain/users';
import { AdminController, Operation } from '../http/admin-controller';
import type { AdminRequest } from './admin.guard';

class Caller {
  @ApiProperty() client_id!: string;
  @ApiProperty({ type: String, nullable: true, description: "Null for a client's own token" })
  user_name!: string | null;
  @ApiProperty({ type: [String], description: 'Its admin scopes that count just now' })
  scope!: readonly string[];
  @ApiProperty({ description: 'Whether this server can send mail' }) sends_mail!: boolean;
}

@AdminController('me')
export class MeController {
  constructor(private readonly mail: UserMail) {}

  @Get()
  @Operation('Whose token this is', { returns: Caller, openTo: [USERS_SCOPE, CLIENTS_SCOPE, METRICS_SCOPE] })
  read(@Req() { actor, adminScopes }: AdminRequest): Caller {
    return {
      client_id: actor.clientId,
      user_name: actor.userName,
      scope: adminScopes,
      sends_mail: this.mail.isSetUp,
    };
  }
}
