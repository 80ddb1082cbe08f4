import { createPublicKey } from 'node:crypto';
import { isUrl } from '@perennial/formats/url';
import { readDatabaseTls } from './database-tls';
import type { DatabaseTls } from './database-tls';
import { splitAssignments } from './sql-text';
import { parseTimeZone } from './time-zone';
import { refuseUrl, UrlOptions } from './url-options';

export interface MysqlAddress {
  readonly host: string;
  readonly port: number;
}

export interface MysqlTarget extends MysqlAddress {
  readonly dialect: 'mysql';
  /** The URL's further hosts, for when the first is down or read-only. */
  readonly standbys: readonly MysqlAddress[];
  readonly user: string;
  readonly password: string;
  readonly database: string;
  readonly createDatabase: boolean;
  readonly socketPath?: string;
  readonly tls?: DatabaseTls;
  /** The RSA key, as PEM, with which to send the password where there is no TLS. */
  readonly serverPublicKey?: string;
  readonly allowPublicKeyRetrieval: boolean;
  readonly timeZone?: string;
  /** The connection's collation for the operator's queries. */
  readonly collation?: string;
  /** Each is the SQL of one assignment. */
  readonly sessionVariables: readonly string[];
}

export type DatabaseTarget = MysqlTarget | { readonly dialect: 'sqlite'; readonly path: string };

/** With the drivers that only wrap another to log its SQL, and the words that choose a way of failing over. */
const SCHEME =
  /^(jdbc:(?:p6spy:|log4jdbc:)?)?(mysql|mariadb):(?:(?:loadbalance|replication|failover|sequential|aurora):)?\/\//;
const PARTS = /^(?:([^/?:]*)(?::([^/?]*))?@)?([^/?@]*)(?:\/([^?]*))?(?:\?(.*))?$/s;
const INVALID = 'is not a valid URL; check its hosts, and percent-encode any of / ? # @ % in the password';
const TLS_OPTION = /ssl|tls|cert|(key|trust)store/i;
/** These decide where the password goes, or how. */
const ROUTE_OPTION = /^(socksProxyHost|socketFactory|disabledAuthenticationPlugins|restrictedAuth)$/i;

/** Reads `sqlite:PATH`, `mysql://…` or a JDBC URL. Options that only tune a JDBC driver are ignored. */
export function parseDatabaseUrl(text: string): DatabaseTarget {
  if (text.startsWith('sqlite:')) {
    const path = text.replace(/^sqlite:(\/\/)?/, '');
    return path ? { dialect: 'sqlite', path } : refuseUrl('needs a path after sqlite:');
  }
  const [scheme, jdbc, driver] =
    SCHEME.exec(text) ?? refuseUrl('must start with mysql://, jdbc:mysql:// or sqlite:');
  // A JDBC URL has no use for a fragment, so there a # can only be part of a value.
  if (!jdbc && text.includes('#')) refuseUrl(INVALID);
  const [, user = '', password = '', hosts = '', path = '', query = ''] =
    PARTS.exec(text.slice(scheme.length).replaceAll('&amp;', '&')) ?? refuseUrl(INVALID);
  // Connector/J reads a + as a space. MariaDB's driver does not.
  const options = new UrlOptions(jdbc && driver === 'mariadb' ? query.replaceAll('+', '%2B') : query);
  const [first = '', ...others] = hosts.split(/,(?![^(]*\))/);
  const target: MysqlTarget = {
    dialect: 'mysql',
    ...readAddress(first),
    standbys: others.map(readAddress),
    user: options.secret('user') ?? unescape(user),
    password: options.secret('password') ?? unescape(password),
    database: unescape(path) || refuseUrl('must name a database, as in mysql://user:password@host/oauth'),
    createDatabase: options.boolean('createDatabaseIfNotExist') ?? false,
    socketPath: options.text('socket', 'socketPath', 'localSocket'),
    tls: readDatabaseTls(options, Boolean(jdbc) && driver === 'mysql'),
    serverPublicKey: readServerPublicKey(options),
    allowPublicKeyRetrieval: options.boolean('allowPublicKeyRetrieval') ?? false,
    timeZone: readTimeZone(options),
    collation: readCollation(options),
    sessionVariables: splitAssignments(options.text('sessionVariables') ?? ''),
  };
  refuseIgnoredSafeguards(options, target);
  return target;
}

function unescape(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    return refuseUrl('has a % that starts no escape; write it as %25');
  }
}

/** Reads `host:port`, `(host=…,port=…)` or `address=(host=…)(port=…)`. */
function readAddress(text: string): MysqlAddress {
  const authority = text.includes('(') ? authorityOfPairs(text) : text.trim();
  if (!isUrl(`mysql://${authority}`) || authority.includes('#')) refuseUrl(INVALID);
  const { hostname, port } = new URL(`mysql://${authority}`);
  return { host: hostname.replace(/^\[|\]$/g, '') || '127.0.0.1', port: Number(port || 3306) };
}

function authorityOfPairs(text: string): string {
  const pairs = [...text.matchAll(/[(,]\s*([^=(),]+)=([^(),]*)/g)];
  const options = new UrlOptions(pairs.map(([, name, value]) => `${name}=${value}`).join('&'));
  const [host = '', port = ''] = [options.text('host'), options.text('port')];
  // Which host takes writes is asked of the hosts themselves.
  options.text('type', 'protocol');
  if (options.unread().length > 0)
    refuseUrl('gives a host options of its own; only host and port can stand in parentheses');
  return `${/^[^[]*:/.test(host) ? `[${host}]` : host}:${port}`;
}

function readServerPublicKey(options: UrlOptions): string | undefined {
  const pem = options.file('serverRSAPublicKeyFile')?.toString();
  try {
    if (pem !== undefined) createPublicKey(pem);
    return pem;
  } catch {
    return refuseUrl('names a file in serverRSAPublicKeyFile that holds no PEM key');
  }
}

function readTimeZone(options: UrlOptions): string | undefined {
  const zone = options.secret('connectionTimeZone', 'serverTimezone');
  if (zone === undefined || /^(server|local)$/i.test(zone)) return undefined;
  return parseTimeZone(zone) ?? refuseUrl('names an unknown time zone');
}

/** We always speak utf8mb4, which mixes with columns of any lesser character set without a conflict. */
function readCollation(options: UrlOptions): string | undefined {
  return /^utf8mb4_\w+$/i.exec(options.text('connectionCollation') ?? '')?.[0];
}

/** Connecting with less care than the URL asks for would be worse than not starting. */
function refuseIgnoredSafeguards(options: UrlOptions, { tls, socketPath }: MysqlTarget): void {
  const ignored = options
    .unread()
    .find((name) => (tls && TLS_OPTION.test(name)) || (!socketPath && ROUTE_OPTION.test(name)));
  if (ignored !== undefined)
    refuseUrl(`has the security option ${ignored}, which is not supported; remove it to connect without it`);
}
