import { Module } from '@nestjs/common';
import { ApprovalsModule } from '@perennial/domain/approvals';
import { ClientsModule } from '@perennial/domain/clients';
import { EventsModule } from '@perennial/domain/events';
import { RegistrationAudit } from './registration-audit';
import { RegistrationTokens } from './registration-tokens';
import { Registrations } from './registrations';

@Module({
  imports: [ClientsModule, ApprovalsModule, EventsModule],
  providers: [Registrations, RegistrationAudit, RegistrationTokens],
  exports: [Registrations, RegistrationTokens],
})
export class RegistrationsModule {}
