import { Module } from '@nestjs/common';
import { CodesModule } from '@perennial/domain/codes';
import { SessionsModule } from '@perennial/domain/sessions';
import { TokensModule } from '@perennial/domain/tokens';
import { SecondFactorsModule, UserLocksModule, UsersModule } from '@perennial/domain/users';
import { SecretsModule } from '@perennial/platform/secrets';
import { Accounts } from './accounts';
import { BrowserAccess } from './browser-access';
import { Confirmation } from './confirmation';
import type { Rule } from './decision';
import { EndAccess } from './end-access';
import { LinkAccess } from './link-access';
import { NamesakeTokens } from './namesake-tokens';
import { Passwords } from './passwords';
import { PersonSessions } from './person-sessions';
import { AccessPolicy, RULES } from './policy';
import { AdminRule } from './rules/admin.rule';
import { EnabledRule } from './rules/enabled.rule';
import { PasswordChangeRule } from './rules/password-change.rule';
import { SecondFactorRule } from './rules/second-factor.rule';
import { TokenAccess } from './token-access';

const rules = [EnabledRule, AdminRule, SecondFactorRule, PasswordChangeRule];
const services = [
  Accounts,
  AccessPolicy,
  BrowserAccess,
  TokenAccess,
  Confirmation,
  EndAccess,
  LinkAccess,
  NamesakeTokens,
  Passwords,
  PersonSessions,
];

@Module({
  imports: [
    CodesModule,
    UsersModule,
    SecondFactorsModule,
    UserLocksModule,
    SessionsModule,
    TokensModule,
    SecretsModule,
  ],
  providers: [...services, ...rules, { provide: RULES, inject: rules, useFactory: (...all: Rule[]) => all }],
  exports: [...services, SecondFactorRule],
})
export class AccessModule {}
