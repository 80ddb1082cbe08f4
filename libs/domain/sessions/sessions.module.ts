import { Module } from '@nestjs/common';
import { UsersModule } from '@perennial/domain/users';
import { ConsentRequests } from './consent-requests';
import { PendingLogins } from './pending-logins';
import { SessionClients } from './session-clients';
import { Sessions } from './sessions';

@Module({
  imports: [UsersModule],
  providers: [Sessions, SessionClients, ConsentRequests, PendingLogins],
  exports: [Sessions, SessionClients, ConsentRequests, PendingLogins],
})
export class SessionsModule {}
