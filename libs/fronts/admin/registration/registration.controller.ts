import { Get } from '@nestjs/common';
import { ApiProperty } from '@nestjs/swagger';
import { CLIENTS_SCOPE } from '@perennial/domain/clients';
import { Settings } from '@perennial/platform/config';
import { AdminController, Operation } from '../http/admin-controller';

class SelfRegistration {
  @ApiProperty({ enum: ['off', 'token', 'open'] }) mode!: string;
  @ApiProperty({ type: [String], description: 'The most that a self-registered client can have' })
  scopes!: readonly string[];
  @ApiProperty({ type: [String] }) resources!: readonly string[];
}

@AdminController('registration')
export class RegistrationController {
  constructor(private readonly settings: Settings) {}

  @Get()
  @Operation('Whether clients may register themselves, and for what', {
    returns: SelfRegistration,
    openTo: [CLIENTS_SCOPE],
  })
  read(): SelfRegistration {
    const { mode, scopes, resources } = this.settings.registration;
    return { mode, scopes, resources };
  }
}
