import { readFileSync } from 'node:fs';
import { SettingError } from './operator-error';
import { parseTimeZone } from './time-zone';

export interface MysqlTarget {
  readonly dialect: 'mysql';
  readonly host: string;
  readonly port: number;
  readonly user: string;
  readonly password: string;
  readonly database: string;
  readonly socketPath?: string;
  readonly tls?: TlsOptions;
  readonly timeZone?: string;
}

interface TlsOptions {
  readonly rejectUnauthorized: boolean;
  readonly verifyIdentity: boolean;
  readonly ca?: string;
  readonly cert?: string;
  readonly key?: string;
}

export type DatabaseTarget = MysqlTarget | { readonly dialect: 'sqlite'; readonly path: string };

type Options = ReadonlyMap<string, string>;

function refuse(problem: string): never {
  throw new SettingError('DATABASE_URL', problem);
}

/** Reads `sqlite:PATH`, `mysql://…` or a JDBC URL. Options that only matter to JDBC are ignored. */
export function parseDatabaseUrl(text: string): DatabaseTarget {
  if (text.startsWith('sqlite:')) {
    const path = text.replace(/^sqlite:(\/\/)?/, '');
    return path ? { dialect: 'sqlite', path } : refuse('needs a path after sqlite:');
  }
  const bare = text.replace(/^jdbc:/, '').replaceAll('&amp;', '&');
  if (!/^(mysql|mariadb):\/\//.test(bare)) refuse('must start with mysql://, jdbc:mysql:// or sqlite:');
  if (!URL.canParse(bare) || bare.includes('#')) {
    refuse('is not a valid URL; name one host, and percent-encode any of / ? # @ % in the password');
  }
  const url = new URL(bare);
  const options = new Map(
    [...url.searchParams].map(([name, value]) => [name.toLowerCase().replace(/[-_]/g, ''), value]),
  );
  return {
    dialect: 'mysql',
    host: url.hostname.replace(/^\[|\]$/g, '') || '127.0.0.1',
    port: Number(url.port || 3306),
    user: options.get('user') ?? unescape(url.username),
    password: options.get('password') ?? unescape(url.password),
    database:
      unescape(url.pathname.slice(1)) ||
      refuse('must name a database, as in mysql://user:password@host/oauth'),
    socketPath: options.get('socket') ?? options.get('socketpath'),
    tls: tlsOptions(options),
    timeZone: timeZone(options),
  };
}

function unescape(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    return refuse('has a % that starts no escape; write it as %25');
  }
}

function timeZone(options: Options): string | undefined {
  const zone = options.get('connectiontimezone') ?? options.get('servertimezone');
  if (zone === undefined || /^(server|local)$/i.test(zone)) return undefined;
  return parseTimeZone(zone) ?? refuse('names an unknown time zone');
}

function tlsMode(options: Options): string {
  const mode = options.get('sslmode');
  if (mode !== undefined) return mode.toUpperCase().replace('-', '_');
  const ssl = options.get('ssl');
  if (ssl !== undefined) return ssl === 'true' ? 'VERIFY_IDENTITY' : ssl === 'false' ? 'DISABLED' : ssl;
  if (options.has('sslca')) return 'VERIFY_IDENTITY';
  if (options.get('usessl') !== 'true' && options.get('requiressl') !== 'true') return 'DISABLED';
  return options.get('verifyservercertificate') === 'true' ? 'VERIFY_CA' : 'REQUIRED';
}

function tlsOptions(options: Options): TlsOptions | undefined {
  const mode = tlsMode(options);
  if (mode === 'DISABLED') return undefined;
  if (!['REQUIRED', 'VERIFY_CA', 'VERIFY_IDENTITY'].includes(mode)) {
    refuse('has an unknown TLS mode; set sslMode to DISABLED, REQUIRED, VERIFY_CA or VERIFY_IDENTITY');
  }
  const pem = (name: string): string | undefined => {
    const path = options.get(`ssl${name}`);
    try {
      return path && readFileSync(path, 'utf8');
    } catch {
      return refuse(`names an ssl-${name} file that cannot be read`);
    }
  };
  return {
    rejectUnauthorized: mode !== 'REQUIRED',
    verifyIdentity: mode === 'VERIFY_IDENTITY',
    ca: pem('ca'),
    cert: pem('cert'),
    key: pem('key'),
  };
}
