import { isUrl } from '@perennial/formats/url';
import { SettingError } from './operator-error';
import { readDirectTls } from './direct-tls';
import type { DirectTls } from './direct-tls';
import { UrlOptions } from './url-options';

export interface RedisAddress {
  readonly host: string;
  readonly port: number;
}

interface Credentials {
  readonly username?: string;
  readonly password?: string;
}

export interface RedisTarget extends Credentials {
  /** One server, or the sentinels. */
  readonly addresses: readonly RedisAddress[];
  readonly sentinel?: Credentials & { readonly master: string };
  readonly database: number;
  readonly tls?: DirectTls;
}

const URL_PARTS =
  /^redis(s?)([-+]sentinel)?:\/\/(?:([^/?#]*)@)?([^/?#@]*)(?:\/([^?#]*))?(?:\?([^#]*))?(?:#(.*))?$/s;
const INVALID = 'is not a valid URL; check its hosts, and percent-encode any of / ? # @ % in the password';

function refuse(problem: string): never {
  throw new SettingError('PERENNIAL_REDIS_URL', problem);
}

/** Reads the URLs that Spring Boot and Lettuce take. */
export function parseRedisUrl(text: string): RedisTarget {
  if (!/^rediss?([-+]sentinel)?:\/\//.test(text))
    refuse('must start with redis://, rediss://, redis-sentinel:// or rediss-sentinel://');
  const [, secure, viaSentinel, userInfo = '', hosts = '', path = '', query = '', fragment] =
    URL_PARTS.exec(text) ?? refuse(INVALID);
  if (fragment?.includes('@') || (fragment !== undefined && !viaSentinel) || path.includes('@'))
    refuse(INVALID);
  const options = new UrlOptions(query.replaceAll('+', '%2B'), refuse);
  const addresses = hosts.split(',').map((host) => readAddress(host, viaSentinel ? 26379 : 6379));
  if (addresses.length > 1 && !viaSentinel)
    refuse(
      'names several hosts. For Sentinel, start it with redis-sentinel://. Redis Cluster is not supported',
    );
  const database = options.text('database', 'db') ?? (path || '0');
  if (!/^\d{1,5}$/.test(database))
    refuse('must have a database number as its path, as in redis://host:6379/0');
  const target = {
    addresses,
    ...readCredentials(userInfo),
    database: Number(database),
    sentinel: viaSentinel ? readSentinel(options, fragment) : undefined,
    tls: readDirectTls(options, Boolean(secure), refuse),
  };
  const [unknown] = options.unread();
  // It may be the end of a password with a bare ? in it, which must not be quoted.
  if (unknown !== undefined)
    refuse(query.includes('@') ? INVALID : `has the option ${unknown}, which means nothing with this scheme`);
  return target;
}

function readAddress(authority: string, defaultPort: number): RedisAddress {
  if (!isUrl(`redis://${authority.trim()}`)) refuse(INVALID);
  const { hostname, port } = new URL(`redis://${authority.trim()}`);
  return {
    host: hostname.replace(/^\[|\]$/g, '') || refuse('must name a host'),
    port: Number(port || defaultPort),
  };
}

/** To Spring Boot, one word before the @ is the password. */
function readCredentials(userInfo: string): Credentials {
  const colon = userInfo.indexOf(':');
  return {
    username: unescape(userInfo.slice(0, Math.max(colon, 0))) || undefined,
    password: unescape(userInfo.slice(colon + 1)) || undefined,
  };
}

function unescape(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    return refuse('has a % that starts no escape; write it as %25');
  }
}

function readSentinel(options: UrlOptions, fragment = ''): RedisTarget['sentinel'] {
  return {
    master:
      options.text('master', 'sentinelMasterId') ??
      (unescape(fragment) ||
        refuse('must name the master, as in redis-sentinel://host:26379/0?master=mymaster')),
    username: options.text('sentinelUsername'),
    password: options.secret('sentinelPassword'),
  };
}
