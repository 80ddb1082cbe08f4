import { Module } from '@nestjs/common';
import { ApprovalsModule } from '@perennial/domain/approvals';
import { ClientsModule } from '@perennial/domain/clients';
import { RegistrationTokens } from './registration-tokens';
import { Registrations } from './registrations';

@Module({
  imports: [ClientsModule, ApprovalsModule],
  providers: [Registrations, RegistrationTokens],
  exports: [Registrations, RegistrationTokens],
})
export class RegistrationsModule {}
