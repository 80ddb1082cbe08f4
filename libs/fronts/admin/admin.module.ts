import { Module } from '@nestjs/common';
import type { NestModule } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import type { FastifyInstance } from 'fastify';
import { ApprovalsModule, ScopesModule } from '@perennial/domain/approvals';
import { ClientsModule } from '@perennial/domain/clients';
import { CodesModule } from '@perennial/domain/codes';
import { RecordingModule } from '@perennial/domain/events';
import { KeysModule } from '@perennial/domain/keys';
import { RegistrationsModule } from '@perennial/domain/registrations';
import { SessionsModule } from '@perennial/domain/sessions';
import { SecondFactorsModule, UpstreamsModule, UserLocksModule, UsersModule } from '@perennial/domain/users';
import { SecretBoxModule } from '@perennial/platform/secret-box';
import { SecretsModule } from '@perennial/platform/secrets';
import { AccessModule } from '@perennial/domain/access';
import { TokensModule } from '@perennial/domain/tokens';
import { AdminAccess } from './access/admin-access';
import { AdminVerifier } from './access/admin-verifier';
import { AdminGuard } from './access/admin.guard';
import { MeController } from './access/me.controller';
import { AppliedScopes } from './apply/applied-scopes';
import { AppliedUpstreams } from './apply/applied-upstreams';
import { Applier } from './apply/applier';
import { ApplyController } from './apply/apply.controller';
import { FileExport } from './apply/file-export';
import { ApprovalAdmin } from './approvals/approval-admin';
import { ApprovalsController } from './approvals/approvals.controller';
import { AuditController } from './audit/audit.controller';
import { ClientAdmin } from './clients/client-admin';
import { ClientBatch } from './clients/client-batch';
import { ClientLimits } from './clients/client-limits';
import { ClientNamesController } from './clients/client-names.controller';
import { ClientTransfer } from './clients/client-transfer';
import { ClientWriter } from './clients/client-writer';
import { Retirements } from './clients/retirements';
import { ClientsController } from './clients/clients.controller';
import { EditedScopes } from './clients/edited-scopes';
import { GrantTypesController } from './clients/grant-types.controller';
import { EventsController } from './events/events.controller';
import { CodesController } from './issued/codes.controller';
import { IssuedAdmin } from './issued/issued-admin';
import { RefreshTokensController } from './issued/refresh-tokens.controller';
import { TokensController } from './issued/tokens.controller';
import { deferBodyParsing } from './http/json-body';
import { ProblemFilter } from './http/problem.filter';
import { KeyAdmin } from './keys/key-admin';
import { KeysController } from './keys/keys.controller';
import { OverviewController } from './overview/overview.controller';
import { RegistrationTokensController } from './registration/registration-tokens.controller';
import { RegistrationController } from './registration/registration.controller';
import { ScopesController } from './scopes/scopes.controller';
import { IdentitiesController } from './upstreams/identities.controller';
import { IdentityAdmin } from './upstreams/identity-admin';
import { UpstreamAdmin } from './upstreams/upstream-admin';
import { UpstreamWriter } from './upstreams/upstream-writer';
import { UpstreamsController } from './upstreams/upstreams.controller';
import { AuthoritiesController } from './users/authorities.controller';
import { Invitations } from './users/invitations';
import { InvitationsController } from './users/invitations.controller';
import { BulkLinks } from './users/bulk/bulk-links';
import { BulkController, UserExportController } from './users/bulk/bulk.controller';
import { ImportPlanner } from './users/bulk/import-plan';
import { UserExport } from './users/bulk/user-export';
import { UserImporter } from './users/bulk/user-importer';
import { LastAdmin } from './users/last-admin';
import { People } from './users/people';
import { UserAccess } from './users/user-access';
import { UserAccessController } from './users/user-access.controller';
import { UserAddresses } from './users/user-addresses';
import { UserAdmin } from './users/user-admin';
import { UserLimits } from './users/user-limits';
import { UserViews } from './users/user-views';
import { UserWriter } from './users/user-writer';
import { UsersController } from './users/users.controller';
import { WebhookAdmin } from './webhooks/webhook-admin';
import { WebhookViews } from './webhooks/webhook-views';
import { WebhooksController } from './webhooks/webhooks.controller';

@Module({
  imports: [
    ClientsModule,
    TokensModule,
    CodesModule,
    ApprovalsModule,
    UsersModule,
    AccessModule,
    SecretsModule,
    RecordingModule,
    SecretBoxModule,
    KeysModule,
    RegistrationsModule,
    ScopesModule,
    SecondFactorsModule,
    SessionsModule,
    UserLocksModule,
    UpstreamsModule,
  ],
  controllers: [
    ClientsController,
    ApplyController,
    TokensController,
    RefreshTokensController,
    CodesController,
    ApprovalsController,
    UsersController,
    UserAccessController,
    InvitationsController,
    BulkController,
    UserExportController,
    AuthoritiesController,
    KeysController,
    RegistrationTokensController,
    ScopesController,
    AuditController,
    EventsController,
    WebhooksController,
    UpstreamsController,
    IdentitiesController,
    OverviewController,
    GrantTypesController,
    ClientNamesController,
    RegistrationController,
    MeController,
  ],
  providers: [
    ClientAdmin,
    ClientLimits,
    ClientWriter,
    Retirements,
    EditedScopes,
    ClientBatch,
    ClientTransfer,
    Applier,
    AppliedScopes,
    AppliedUpstreams,
    FileExport,
    IssuedAdmin,
    ApprovalAdmin,
    UserAdmin,
    UserWriter,
    UserAddresses,
    Invitations,
    UserViews,
    UserAccess,
    People,
    LastAdmin,
    UserLimits,
    ImportPlanner,
    UserImporter,
    UserExport,
    BulkLinks,
    KeyAdmin,
    WebhookAdmin,
    WebhookViews,
    UpstreamAdmin,
    UpstreamWriter,
    IdentityAdmin,
    AdminAccess,
    AdminGuard,
    AdminVerifier,
    ProblemFilter,
  ],
  exports: [
    AdminAccess,
    AdminGuard,
    Applier,
    ClientTransfer,
    EditedScopes,
    FileExport,
    KeyAdmin,
    ProblemFilter,
  ],
})
export class AdminModule implements NestModule {
  constructor(
    private readonly host: HttpAdapterHost,
    private readonly guard: AdminGuard,
    private readonly filter: ProblemFilter,
  ) {}

  configure(): void {
    deferBodyParsing(this.host.httpAdapter.getInstance<FastifyInstance>(), this.guard, this.filter);
  }
}
