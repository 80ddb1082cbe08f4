import { isIPv6 } from 'node:net';
import { withoutLineBreak } from '@perennial/formats/typed-text';
import { isUrl } from '@perennial/formats/url';
import { namedTlsMode } from './database-tls';
import { SettingError } from './operator-error';
import { readDirectTls } from './direct-tls';
import type { DirectTls } from './direct-tls';
import type { SettingReader } from './setting-reader';
import { UrlOptions } from './url-options';

export interface NacosPlacement {
  /** Its id. Unset, it is the public one. */
  readonly namespace?: string;
  readonly group: string;
  readonly cluster: string;
  readonly weight: number;
}

export interface RegistrySettings {
  /** Each server's URL, with the context path and without credentials. */
  readonly servers: readonly string[];
  readonly credentials?: { readonly username: string; readonly password: string };
  readonly tls?: DirectTls;
  /** Unset, the registry is Eureka. */
  readonly nacos?: NacosPlacement;
  readonly service: string;
  readonly metadata: Readonly<Record<string, string>>;
  readonly heartbeatSeconds: number;
  /** Where others reach this instance, so far as the operator has said. An IPv6 host is in brackets. */
  readonly advertised: { readonly host?: string; readonly port?: number; readonly isSecure: boolean };
}

/** As Spring Cloud's clients have them. */
const DEFAULTS = {
  nacos: { port: 8848, heartbeatSeconds: 5 },
  eureka: { port: 8761, heartbeatSeconds: 30 },
};
type Kind = keyof typeof DEFAULTS;

const URL_PARTS = /^(nacos|eureka)(\+https)?:\/\/(?:([^/?#]*)@)?([^/?#@]*)([^?#@]*)(?:\?([^#]*))?$/;
const INVALID = 'is not a valid URL; check its hosts, and percent-encode any of / ? # @ % in the password';
const METADATA = 'metadata.';

function refuse(problem: string): never {
  throw new SettingError('PERENNIAL_REGISTRY_URL', problem);
}

export function readRegistrySettings(read: SettingReader): RegistrySettings | undefined {
  const url = read.text('PERENNIAL_REGISTRY_URL');
  const password = withoutLineBreak(read.secret('PERENNIAL_REGISTRY_PASSWORD') ?? '');
  const address = read.text('PERENNIAL_REGISTRY_ADDRESS');
  if (url === undefined) return undefined;

  if (!/^(nacos|eureka)(\+https)?:\/\//.test(url))
    refuse('must start with nacos://, eureka://, nacos+https:// or eureka+https://');
  if (/,\s*[\w+]+:\/\//.test(url.split('?')[0] ?? ''))
    refuse('must list its servers after one scheme, as in eureka://host1:8761,host2:8761/NAME');
  const [, scheme, https, userInfo = '', hosts = '', path = '', query = ''] =
    URL_PARTS.exec(url) ?? refuse(INVALID);
  const kind = scheme as Kind;
  const options = new UrlOptions(query, refuse);
  const tls = readTls(options, Boolean(https));
  const origins = hosts.split(',').map((host) => readOrigin(host.trim(), kind, tls !== undefined));
  const { contextPath, service } = readPath(path, options, kind);
  const settings = {
    servers: origins.map((origin) => origin + contextPath),
    credentials: readCredentials(userInfo, password),
    tls,
    nacos: kind === 'nacos' ? readPlacement(options) : undefined,
    service,
    metadata: readMetadata(query),
    heartbeatSeconds: readHeartbeat(options, kind),
    advertised: { ...readAdvertised(address), isSecure: options.boolean('secure') ?? false },
  };
  const unknown = options.unread().find((name) => !name.startsWith(METADATA));
  // It may be the end of a password with a bare ? in it, which must not be quoted.
  if (unknown !== undefined)
    refuse(query.includes('@') ? INVALID : `has the option ${unknown}, which means nothing with ${kind}://`);
  return settings;
}

/** The options are those of the Redis URL. */
function readTls(options: UrlOptions, isHttps: boolean): DirectTls | undefined {
  if (isHttps && namedTlsMode(options.text('sslMode') ?? '') === 'DISABLED')
    refuse('has +https in its scheme, but sslMode=DISABLED');
  return readDirectTls(options, isHttps, refuse);
}

function readOrigin(host: string, kind: Kind, isHttps: boolean): string {
  // TLS usually ends at a proxy, on the standard port.
  const origin = isHttps
    ? `https://${host}`
    : `http://${host}${/:\d+$/.test(host) ? '' : `:${DEFAULTS[kind].port}`}`;
  return host && isUrl(origin) ? new URL(origin).origin : refuse(INVALID);
}

/** The last segment names the service, and any before it are the registry's context path. */
function readPath(path: string, options: UrlOptions, kind: Kind): { contextPath: string; service: string } {
  const segmentsOf = (text: string): string[] => text.split('/').filter(Boolean);
  const segments = segmentsOf(path);
  const service = options.text('service') ?? (segments.at(-1) === kind ? undefined : segments.pop());
  if (service === undefined)
    refuse(`must end with the service's name, as in ${kind}://host:${DEFAULTS[kind].port}/auth-service`);
  if (!/^\w[\w.:-]*$/.test(service)) refuse('must have a service name of letters, digits and . _ : -');
  // The URL of an application in Eureka's own API.
  if (kind === 'eureka' && segments.at(-1) === 'apps') segments.pop();
  const given = options.text('contextPath');
  const context = given === undefined ? (segments.length > 0 ? segments : [kind]) : segmentsOf(given);
  if (!context.every((segment) => /^[\w~-][\w.~-]*$/.test(segment))) refuse('must have a plain context path');
  return { contextPath: context.map((segment) => `/${segment}`).join(''), service };
}

function readCredentials(userInfo: string, givenPassword: string): RegistrySettings['credentials'] {
  const [username = '', ...rest] = userInfo.split(':').map(unescape);
  const password = givenPassword || rest.join(':');
  if (!username && !password) return undefined;
  if (!username) refuse('must name the user whose password it is, as in nacos://user@host:8848/NAME');
  if (!password) refuse('names a user without a password. Set PERENNIAL_REGISTRY_PASSWORD');
  return { username, password };
}

function unescape(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    return refuse('has a % that starts no escape; write it as %25');
  }
}

function readPlacement(options: UrlOptions): NacosPlacement {
  const name = (option: string, ...aliases: string[]): string | undefined => {
    const value = options.text(option, ...aliases);
    if (value === undefined || /^[\w.:-]+$/.test(value)) return value;
    return refuse(`must have ${option} as letters, digits and . _ : -`);
  };
  const weight = Number(options.text('weight') ?? 1);
  if (!(weight >= 0 && weight <= 10_000)) refuse('must have weight as a number from 0 to 10000');
  return {
    namespace: name('namespace', 'namespaceId'),
    group: name('group', 'groupName') ?? 'DEFAULT_GROUP',
    cluster: name('cluster', 'clusterName') ?? 'DEFAULT',
    weight,
  };
}

/** Not through `UrlOptions`, as a key's letter case and dashes count. */
function readMetadata(query: string): Record<string, string> {
  const entries = [...new URLSearchParams(query)]
    .filter(([name]) => name.startsWith(METADATA))
    .map(([name, value]) => [name.slice(METADATA.length), value] as const);
  // Eureka makes an XML element of each key, and a bad one would spoil its list for every client that reads XML.
  if (!entries.every(([key]) => /^[a-z_][\w.-]*$/i.test(key)))
    refuse('must have metadata keys that start with a letter, and go on with letters, digits and . _ -');
  return Object.fromEntries(entries);
}

/** No longer than the default, which is what the registry expects. */
function readHeartbeat(options: UrlOptions, kind: Kind): number {
  const longest = DEFAULTS[kind].heartbeatSeconds;
  const seconds = Number(options.text('heartbeatSeconds') ?? longest);
  if (Number.isInteger(seconds) && seconds >= 1 && seconds <= longest) return seconds;
  return refuse(`must have heartbeatSeconds as a whole number from 1 to ${longest}`);
}

function readAdvertised(address = ''): { host?: string; port?: number } {
  const parts = /^(\[[\da-f:.]+\]|[\w.-]+)?(?::(\d+))?$/i.exec(isIPv6(address) ? `[${address}]` : address);
  const [, name, digits] = parts ?? [];
  const host = name && isUrl(`http://${name}`) ? new URL(`http://${name}`).hostname : undefined;
  const port = digits === undefined ? undefined : Number(digits);
  if (
    !parts ||
    (name && !host) ||
    host === '0.0.0.0' ||
    host === '[::]' ||
    port === 0 ||
    Number(port) > 65535
  )
    throw new SettingError(
      'PERENNIAL_REGISTRY_ADDRESS',
      'must be HOST, HOST:PORT or :PORT, where other services can reach this instance',
    );
  return { host, port };
}
