import { Module } from '@nestjs/common';
import { UsersModule } from '@perennial/domain/users';
import { ConsentRequests } from './consent-requests';
import { FormAnswers } from './form-answers';
import { Format2NoticesJob } from './format-2-notices-job';
import { LogoutNotices } from './logout-notices';
import { ParkedQueries } from './parked-queries';
import { PendingLogins } from './pending-logins';
import { SessionClients } from './session-clients';
import { Sessions } from './sessions';

@Module({
  imports: [UsersModule],
  providers: [
    Sessions,
    SessionClients,
    ConsentRequests,
    FormAnswers,
    ParkedQueries,
    PendingLogins,
    LogoutNotices,
    Format2NoticesJob,
  ],
  exports: [Sessions, SessionClients, ConsentRequests, FormAnswers, ParkedQueries, PendingLogins],
})
export class SessionsModule {}
