import { Module } from '@nestjs/common';
import { ClientsModule } from '@perennial/domain/clients';
import { CodesModule } from '@perennial/domain/codes';
import { SessionsModule } from '@perennial/domain/sessions';
import { TokensModule } from '@perennial/domain/tokens';
import { SecondFactorsModule, UpstreamsModule, UserLocksModule, UsersModule } from '@perennial/domain/users';
import { SecretsModule } from '@perennial/platform/secrets';
import { ThrottleModule } from '@perennial/platform/throttle';
import { Accounts } from './accounts';
import { BrowserAccess } from './browser-access';
import { Confirmation } from './confirmation';
import type { Rule } from './decision';
import { EndAccess } from './end-access';
import { LinkAccess } from './link-access';
import { NamesakeTokens } from './namesake-tokens';
import { AuthorityLosses } from './narrowing/authority-losses';
import { NarrowingJob } from './narrowing/narrowing-job';
import { NarrowingSweep } from './narrowing/narrowing-sweep';
import { Narrowings } from './narrowing/narrowings';
import { PasskeyAccess } from './passkey-access';
import { PasswordResets } from './password-resets';
import { Passwords } from './passwords';
import { PersonSessions } from './person-sessions';
import { AccessPolicy, RULES } from './policy';
import { ResetRequests } from './reset-requests';
import { AdminRule } from './rules/admin.rule';
import { AllowedAuthoritiesRule } from './rules/allowed-authorities.rule';
import { AppSecondFactorRule } from './rules/app-second-factor.rule';
import { EnabledRule } from './rules/enabled.rule';
import { PasswordChangeRule } from './rules/password-change.rule';
import { SecondFactorRule } from './rules/second-factor.rule';
import { UpstreamRule } from './rules/upstream.rule';
import { TokenAccess } from './token-access';
import { MadeUsers } from './upstream/made-users';
import { UpstreamAccess } from './upstream/upstream-access';
import { UpstreamLinks } from './upstream/upstream-links';

const rules = [
  EnabledRule,
  UpstreamRule,
  AdminRule,
  AllowedAuthoritiesRule,
  SecondFactorRule,
  AppSecondFactorRule,
  PasswordChangeRule,
];
const services = [
  Accounts,
  AccessPolicy,
  AuthorityLosses,
  BrowserAccess,
  TokenAccess,
  Confirmation,
  EndAccess,
  LinkAccess,
  NamesakeTokens,
  Narrowings,
  PasskeyAccess,
  PasswordResets,
  Passwords,
  PersonSessions,
  ResetRequests,
  UpstreamAccess,
  UpstreamLinks,
];

@Module({
  imports: [
    ClientsModule,
    CodesModule,
    UsersModule,
    SecondFactorsModule,
    UserLocksModule,
    UpstreamsModule,
    SessionsModule,
    TokensModule,
    SecretsModule,
    ThrottleModule,
  ],
  providers: [
    ...services,
    MadeUsers,
    NarrowingSweep,
    NarrowingJob,
    ...rules,
    { provide: RULES, inject: rules, useFactory: (...all: Rule[]) => all },
  ],
  exports: [...services, SecondFactorRule],
})
export class AccessModule {}
