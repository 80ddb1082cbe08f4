import { Module } from '@nestjs/common';
import { ApprovalsModule } from '@perennial/domain/approvals';
import { CodesModule } from '@perennial/domain/codes';
import { EventsModule } from '@perennial/domain/events';
import { RegistrationsModule } from '@perennial/domain/registrations';
import { TokensModule } from '@perennial/domain/tokens';
import { Purge } from './purge';
import { PurgeJob } from './purge-job';
import { RevocationJob } from './revocation-job';

@Module({
  imports: [TokensModule, CodesModule, ApprovalsModule, RegistrationsModule, EventsModule],
  providers: [Purge],
  exports: [Purge],
})
export class PurgeModule {}

/** For a running server. */
@Module({ imports: [PurgeModule, TokensModule], providers: [PurgeJob, RevocationJob] })
export class BackgroundPurgeModule {}
