import { Module } from '@nestjs/common';
import { AccessModule } from '@perennial/domain/access';
import { TokensModule } from '@perennial/domain/tokens';
import { ApprovalStore } from './approval-store';
import { Approvals } from './approvals';

@Module({
  imports: [AccessModule, TokensModule],
  providers: [ApprovalStore, Approvals],
  exports: [ApprovalStore, Approvals],
})
export class ApprovalsModule {}
