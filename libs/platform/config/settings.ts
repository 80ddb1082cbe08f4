import { isIP } from 'node:net';
import { withoutLineBreak } from '@perennial/formats/typed-text';
import { isUrl } from '@perennial/formats/url';
import { parseDatabaseUrl } from './database-url';
import type { DatabaseTarget } from './database-url';
import type { Environment } from './environment';
import { readLdapSettings } from './ldap-settings';
import type { LdapSettings } from './ldap-settings';
import { readMailSettings } from './mail-settings';
import type { MailSettings } from './mail-settings';
import { SettingError } from './operator-error';
import { readRegistrationSettings } from './registration-settings';
import type { RegistrationSettings } from './registration-settings';
import { readRegistrySettings } from './registry-settings';
import type { RegistrySettings } from './registry-settings';
import { readRouteSettings } from './route-settings';
import type { RouteSettings } from './route-settings';
import { SettingReader } from './setting-reader';
import { parseTimeZone } from './time-zone';
import { readTokenSettings } from './token-settings';
import type { TokenSettings } from './token-settings';
import { readTokenAttributes, readUserDatabase, readUserQueries, readUserSources } from './user-settings';
import type { UserQueries, UserSourceName } from './user-settings';

const BARE_PASSWORD_FORMATS = ['md5', 'sha-1', 'sha-256', 'plain'] as const;
export type BarePasswordFormat = (typeof BARE_PASSWORD_FORMATS)[number];

/** As in Spring's `BCryptPasswordEncoder`. */
export const DEFAULT_BCRYPT_COST = 10;

const LOG_LEVELS = ['debug', 'info', 'warn', 'error', 'silent'] as const;

/** Every setting, checked once at start. docs/settings.md describes them. */
export class Settings {
  readonly host: string;
  readonly port: number;
  readonly workers: number;
  readonly requestTimeoutSeconds: number;
  readonly keepAliveSeconds: number;
  readonly shutdownDelaySeconds: number;
  readonly issuer?: string;
  readonly trustedProxies: string[];
  readonly routes: RouteSettings;
  readonly registry?: RegistrySettings;

  readonly database: DatabaseTarget;
  readonly databasePoolSize: number;
  readonly databaseTimeoutMs: number;
  readonly timeZone?: string;
  readonly clientTable: string;

  readonly adminClientId: string;
  readonly adminClientSecret?: string;
  /** With any line break at its end, which storage format 2 stored too. */
  readonly adminClientSecretAsGiven: string;

  /** Unset: the extension's, or else the queries, or else the built-in table with any directory. */
  readonly userSources?: readonly UserSourceName[];
  readonly userQueries?: UserQueries;
  readonly ldap?: LdapSettings;
  readonly userDatabase?: DatabaseTarget;
  readonly tokenAttributes: readonly string[];
  readonly checksUserScopes: boolean;
  readonly userPasswordFormat?: BarePasswordFormat;

  /** As given. Which releases there are is the codec's to know. */
  readonly springSecurityVersion?: string;
  readonly principalNameField?: string;
  readonly principalClass?: string;
  readonly principalSampleFile?: string;
  readonly bcryptPrefix?: boolean;
  readonly bcryptCost: number;

  readonly tokens: TokenSettings;
  readonly registration: RegistrationSettings;

  readonly brandName: string;
  readonly brandLogo?: string;
  readonly templatesFolder?: string;
  readonly sessionSeconds: number;
  readonly mail?: MailSettings;

  /** Who must have one. Anybody may. */
  readonly secondFactorFor: 'none' | 'admins' | 'all';
  readonly maxFailures: number;
  readonly purgeIntervalSeconds: number;
  /** Zero keeps no events. */
  readonly eventDays: number;
  readonly extensionsFile?: string;
  readonly consoleEnabled: boolean;
  readonly metricsPublic: boolean;
  readonly logLevel: (typeof LOG_LEVELS)[number];

  /** `PERENNIAL_*` names that mean nothing. Not an error: Kubernetes sets some for a service of that name. */
  readonly unknownNames: string[];

  constructor(environment: Environment) {
    const read = new SettingReader(environment);
    this.host = read.checked('HOST', isHost, 'an IP address or a host name') ?? '127.0.0.1';
    this.port = read.integer('PORT', 8080, 0, 65535);
    this.workers = read.integer('PERENNIAL_WORKERS', 1, 1, 256);
    this.requestTimeoutSeconds = read.integer('PERENNIAL_REQUEST_TIMEOUT_SECONDS', 30, 1, 3600);
    this.keepAliveSeconds = read.integer('PERENNIAL_KEEP_ALIVE_SECONDS', 72, 1, 86_400);
    this.shutdownDelaySeconds = read.integer('PERENNIAL_SHUTDOWN_DELAY_SECONDS', 1, 0, 600);
    this.issuer = readIssuer(read);
    this.trustedProxies = readProxies(read);
    this.routes = readRouteSettings(read, this.issuer);
    this.registry = readRegistrySettings(read);

    this.database = readDatabase(read);
    this.databasePoolSize = read.integer('PERENNIAL_DATABASE_POOL_SIZE', 10, 2, 500);
    this.databaseTimeoutMs = read.integer('PERENNIAL_DATABASE_TIMEOUT_MS', 3000, 100, 600_000);
    this.timeZone = readTimeZone(read);
    this.clientTable =
      read.checked(
        'PERENNIAL_CLIENT_TABLE',
        (name) => /^\w{1,64}$/.test(name),
        'a table name of letters, digits and _',
      ) ?? 'oauth_client_details';

    this.adminClientId =
      read.checked(
        'PERENNIAL_ADMIN_CLIENT_ID',
        (id) => /^[\w.~@-]{1,128}$/.test(id),
        'up to 128 letters, digits or . _ ~ @ -',
      ) ?? 'perennial-admin';
    const adminSecret = read.secret('PERENNIAL_ADMIN_CLIENT_SECRET') ?? '';
    this.adminClientSecret = withoutLineBreak(adminSecret) || undefined;
    this.adminClientSecretAsGiven = adminSecret;
    if (Buffer.byteLength(this.adminClientSecret ?? '') > 72) {
      throw new SettingError(
        'PERENNIAL_ADMIN_CLIENT_SECRET',
        'must be at most 72 bytes, as bcrypt ignores the rest',
      );
    }

    this.userQueries = readUserQueries(read);
    this.ldap = readLdapSettings(read);
    this.userSources = readUserSources(read, this.userQueries, this.ldap);
    this.userDatabase = readUserDatabase(read, this.userQueries);
    this.tokenAttributes = readTokenAttributes(read);
    this.checksUserScopes = read.boolean('PERENNIAL_CHECK_USER_SCOPES') ?? false;
    this.userPasswordFormat = read.choice('PERENNIAL_USER_PASSWORD_FORMAT', BARE_PASSWORD_FORMATS);

    this.springSecurityVersion = read.text('PERENNIAL_SPRING_SECURITY_VERSION');
    this.principalNameField = read.checked(
      'PERENNIAL_PRINCIPAL_NAME_FIELD',
      (path) => /^[\w$]+(\.[\w$]+)*$/.test(path),
      'a field path such as user.email',
    );
    this.principalClass = read.checked(
      'PERENNIAL_PRINCIPAL_CLASS',
      (name) => /^[\p{L}\p{N}_$]+(\.[\p{L}\p{N}_$]+)*$/u.test(name),
      'a class name such as com.example.LoginUser',
    );
    this.principalSampleFile = read.path('PERENNIAL_PRINCIPAL_SAMPLE', 'file');
    if (this.principalSampleFile !== undefined && this.principalClass === undefined)
      throw new SettingError('PERENNIAL_PRINCIPAL_SAMPLE', 'needs PERENNIAL_PRINCIPAL_CLASS too');
    this.bcryptCost = read.integer('PERENNIAL_BCRYPT_COST', DEFAULT_BCRYPT_COST, 4, 16);
    this.bcryptPrefix = read.boolean('PERENNIAL_BCRYPT_PREFIX');

    this.tokens = readTokenSettings(read);
    this.registration = readRegistrationSettings(read);

    this.brandName = read.text('PERENNIAL_BRAND_NAME') ?? 'Perennial';
    read.checked(
      'PERENNIAL_BRAND_LOGO',
      (path) => /\.(svg|png|jpe?g|webp)$/i.test(path),
      'an SVG, PNG, JPEG or WebP file',
    );
    this.brandLogo = read.path('PERENNIAL_BRAND_LOGO', 'file');
    this.templatesFolder = read.path('PERENNIAL_TEMPLATES', 'folder');
    this.sessionSeconds = read.integer('PERENNIAL_SESSION_SECONDS', 8 * 3600, 60, 366 * 86_400);
    this.mail = readMailSettings(read);

    this.secondFactorFor =
      read.choice('PERENNIAL_REQUIRE_SECOND_FACTOR', ['none', 'admins', 'all']) ?? 'none';
    this.maxFailures = read.integer('PERENNIAL_MAX_FAILURES', 10, 1, 1_000_000);
    this.purgeIntervalSeconds = read.integer('PERENNIAL_PURGE_INTERVAL_SECONDS', 900, 0, 7 * 86_400);
    this.eventDays = read.integer('PERENNIAL_EVENT_DAYS', 90, 0, 3650);
    this.extensionsFile = read.path('PERENNIAL_EXTENSIONS', 'file');
    this.consoleEnabled = read.boolean('PERENNIAL_CONSOLE') ?? true;
    this.metricsPublic = read.boolean('PERENNIAL_METRICS_PUBLIC') ?? false;
    this.logLevel = read.choice('PERENNIAL_LOG_LEVEL', LOG_LEVELS) ?? 'info';
    this.unknownNames = read.unread('PERENNIAL_');
  }
}

function isHost(host: string): boolean {
  return isIP(host) !== 0 || /^[a-z0-9][a-z0-9.-]*$/i.test(host);
}

function readIssuer(read: SettingReader): string | undefined {
  const isBaseUrl = (text: string): boolean =>
    /^https?:\/\/[^/?#@\s]+(\/[\w~-][\w.~-]*)*\/?$/.test(text) && isUrl(text);
  const issuer = read.checked(
    'PERENNIAL_ISSUER',
    isBaseUrl,
    'an http or https URL with a plain path and no query',
  );
  return issuer && new URL(issuer).href.replace(/\/$/, '');
}

function readProxies(read: SettingReader): string[] {
  const isRange = (range: string): boolean => {
    const [, address = '', bits = '1'] = /^([^/]+)(?:\/(\d+))?$/.exec(range) ?? [];
    return isIP(address) !== 0 && Number(bits) >= 1 && Number(bits) <= (isIP(address) === 4 ? 32 : 128);
  };
  const ranges = read.list('PERENNIAL_TRUST_PROXY');
  read.checked(
    'PERENNIAL_TRUST_PROXY',
    () => ranges.every(isRange),
    'addresses or CIDR ranges, separated by commas',
  );
  return ranges;
}

function readDatabase(read: SettingReader): DatabaseTarget {
  const target = parseDatabaseUrl(read.text('DATABASE_URL') ?? 'sqlite:data/perennial.sqlite');
  const user = read.text('PERENNIAL_DATABASE_USER');
  const password = read.secret('PERENNIAL_DATABASE_PASSWORD');
  if (target.dialect === 'sqlite') return target;
  return { ...target, user: user ?? target.user, password: password ?? target.password };
}

function readTimeZone(read: SettingReader): string | undefined {
  const zone = read.checked(
    'PERENNIAL_TIME_ZONE',
    (text) => parseTimeZone(text) !== undefined,
    'a time zone such as Asia/Shanghai or +08:00',
  );
  return zone && parseTimeZone(zone);
}
