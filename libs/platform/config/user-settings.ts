import { parseDatabaseUrl } from './database-url';
import type { DatabaseTarget } from './database-url';
import type { LdapSettings } from './ldap-settings';
import { SettingError } from './operator-error';
import type { SettingReader } from './setting-reader';
import { parseUserQuery } from './user-query';
import type { UserQuery } from './user-query';

export interface UserQueries {
  readonly user: UserQuery;
  readonly authorities?: UserQuery;
  readonly attributes?: UserQuery;
}

const USER_SOURCES = ['built_in', 'query', 'custom', 'ldap'] as const;
export type UserSourceName = (typeof USER_SOURCES)[number];

/** To an app or a resource server, a field of one of these names says what the token is. */
const RESERVED_FIELDS = [
  ...[
    'access_token',
    'refresh_token',
    'id_token',
    'token_type',
    'token_use',
    'expires_in',
    'scope',
    'error',
    'state',
  ],
  ...['active', 'user_name', 'authorities', 'client_id', 'client_authorities', 'grant_type'],
  ...['iss', 'aud', 'exp', 'nbf', 'iat', 'jti', 'ati', 'cnf'],
];

export function readUserQueries(read: SettingReader): UserQueries | undefined {
  const query = (name: string): UserQuery | undefined => {
    const text = read.text(name);
    return text === undefined ? undefined : parseUserQuery(name, text.replace(/;$/, ''));
  };
  const user = query('PERENNIAL_USER_QUERY');
  const [authorities, attributes] = [
    'PERENNIAL_USER_AUTHORITIES_QUERY',
    'PERENNIAL_USER_ATTRIBUTES_QUERY',
  ].map((name) => {
    const sql = query(name);
    if (sql && !user) throw new SettingError(name, 'needs PERENNIAL_USER_QUERY too');
    return sql;
  });
  return user === undefined ? undefined : { user, authorities, attributes };
}

export function readUserSources(
  read: SettingReader,
  queries: UserQueries | undefined,
  ldap: LdapSettings | undefined,
): UserSourceName[] | undefined {
  const setting = 'PERENNIAL_USER_SOURCES';
  const names = read.list(setting).map((given) => {
    const name = USER_SOURCES.find((each) => each === given.toLowerCase());
    if (!name) throw new SettingError(setting, `must be a list of ${USER_SOURCES.join(', ')}`);
    if (name === 'query' && !queries)
      throw new SettingError(setting, 'has query, which needs PERENNIAL_USER_QUERY');
    if (name === 'ldap' && !ldap) throw new SettingError(setting, 'has ldap, which needs PERENNIAL_LDAP_URL');
    return name;
  });
  // Each gives `sub` as its own tables have it, so two people could have the same.
  if (names.includes('query') && names.includes('custom'))
    throw new SettingError(setting, 'can have query or custom, but not both');
  if (names.includes('ldap') && (names.includes('query') || names.includes('custom')))
    throw new SettingError(setting, 'cannot have ldap together with query or custom');
  if (names[0] === 'ldap' && names.includes('built_in'))
    throw new SettingError(
      setting,
      'must have built_in before ldap, so that its users get in while the directory is away',
    );
  return names.length > 0 ? [...new Set(names)] : undefined;
}

export function readUserDatabase(
  read: SettingReader,
  queries: UserQueries | undefined,
): DatabaseTarget | undefined {
  const url = read.text('PERENNIAL_USER_DATABASE_URL');
  const [user, password] = [
    read.text('PERENNIAL_USER_DATABASE_USER'),
    read.secret('PERENNIAL_USER_DATABASE_PASSWORD'),
  ];
  if (url === undefined) return undefined;
  if (!queries) throw new SettingError('PERENNIAL_USER_DATABASE_URL', 'needs PERENNIAL_USER_QUERY too');
  try {
    const target = parseDatabaseUrl(url);
    if (target.dialect === 'sqlite') return target;
    return {
      ...target,
      user: user ?? target.user,
      password: password ?? target.password,
      createDatabase: false,
    };
  } catch (error) {
    if (!(error instanceof SettingError)) throw error;
    throw new SettingError('PERENNIAL_USER_DATABASE_URL', error.message.replace(/^DATABASE_URL /, ''));
  }
}

export function readTokenAttributes(read: SettingReader): string[] {
  const names = read.list('PERENNIAL_TOKEN_ATTRIBUTES');
  const reserved = names.find((name) => RESERVED_FIELDS.includes(name.split('.')[0] ?? ''));
  if (reserved)
    throw new SettingError(
      'PERENNIAL_TOKEN_ATTRIBUTES',
      `cannot have ${reserved}, which is a standard field of a token`,
    );
  return names;
}
