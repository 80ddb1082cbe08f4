import { Module } from '@nestjs/common';
import { AccessModule } from '@perennial/domain/access';
import { TokensModule } from '@perennial/domain/tokens';
import { UsersModule } from '@perennial/domain/users';
import { ApprovalStore } from './approval-store';
import { Approvals } from './approvals';
import { PersonApps } from './person-apps';

@Module({
  imports: [AccessModule, TokensModule, UsersModule],
  providers: [ApprovalStore, Approvals, PersonApps],
  exports: [ApprovalStore, Approvals, PersonApps],
})
export class ApprovalsModule {}
