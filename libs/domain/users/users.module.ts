import { Module } from '@nestjs/common';
import { Settings } from '@perennial/platform/config';
import type { UserSourceName } from '@perennial/platform/config';
import { Log } from '@perennial/platform/observability';
import { SecretsModule } from '@perennial/platform/secrets';
import { ThrottleModule } from '@perennial/platform/throttle';
import { BuiltInSource } from './built-in/built-in-source';
import { KeyFiller } from './built-in/key-filler';
import { TypedNames } from './built-in/typed-names';
import { UserStore } from './built-in/user-store';
import { Namesakes } from './context/namesakes';
import { CustomSource } from './custom/custom-source';
import { UserLinks } from './links/user-links';
import { UserMail } from './mail/user-mail';
import { PasswordCheck } from './password-check';
import { QueryUserSource } from './query/query-user-source';
import { UserDatabase } from './query/user-database';
import { SOURCES } from './source';
import type { Source } from './source';
import { UserAttributes } from './user-attributes';
import { CUSTOM_USER_SOURCE } from './user-source';
import type { UserSource } from './user-source';
import { Users } from './users';

function defaultSources({ userQueries, ldap }: Settings, extension?: UserSource): UserSourceName[] {
  if (extension) return ['custom'];
  if (userQueries) return ['query'];
  return ldap ? ['built_in', 'ldap'] : ['built_in'];
}

async function sourcesInUse(
  settings: Settings,
  log: Log,
  builtIn: BuiltInSource,
  database: UserDatabase,
  extension?: UserSource,
): Promise<Source[]> {
  const { userSources, userQueries, ldap } = settings;
  const names = userSources ?? defaultSources(settings, extension);
  if (ldap && !names.includes('ldap'))
    log.alarm('PERENNIAL_LDAP_URL is ignored, as the users come from another source', {
      cure: 'To use the directory instead, set PERENNIAL_USER_SOURCES=built_in,ldap',
    });
  const sources: Record<UserSourceName, Source | undefined> = {
    built_in: builtIn,
    query: userQueries && new QueryUserSource(() => database.open(), log, userQueries),
    custom: new CustomSource(extension, log),
    ldap: ldap && new (await import('./ldap/ldap-source')).LdapSource(ldap, log),
  };
  return names.flatMap((name) => sources[name] ?? []);
}

const sources = {
  provide: SOURCES,
  inject: [Settings, Log, BuiltInSource, UserDatabase, { token: CUSTOM_USER_SOURCE, optional: true }],
  useFactory: sourcesInUse,
};
const services = [
  UserStore,
  BuiltInSource,
  Users,
  Namesakes,
  UserAttributes,
  PasswordCheck,
  UserLinks,
  UserMail,
  TypedNames,
];

@Module({
  imports: [SecretsModule, ThrottleModule],
  providers: [UserDatabase, KeyFiller, sources, ...services],
  exports: services,
})
export class UsersModule {}
