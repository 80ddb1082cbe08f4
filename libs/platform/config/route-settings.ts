import { isUrl } from '@perennial/formats/url';
import { SettingError } from './operator-error';
import type { SettingReader } from './setting-reader';

export interface RouteSettings {
  /** Further paths, each with the route that it stands for. */
  readonly aliases: readonly (readonly [alias: string, route: string])[];
  readonly tokenMethods: readonly string[];
  readonly corsOrigins: readonly string[];
  /** A gateway takes the issuer's path off, and does not say so. */
  readonly proxyStripsPath: boolean;
  readonly checkTokenPublic: boolean;
  /** `/oauth/sign_out` also takes the token in a `token` parameter. */
  readonly signOutByParameter: boolean;
  /** The old app, which gets the paths that are not ours. No slash at its end. */
  readonly fallbackUrl?: string;
  readonly fallbackTimeoutSeconds: number;
}

const PATH = /^(\/(?!\.\.?(\/|$))[\w.~-]+)+$/;

export function readRouteSettings(read: SettingReader, issuer: string | undefined): RouteSettings {
  const aliases = read.list('PERENNIAL_ROUTE_ALIASES').map((pair) => pair.split(/\s*=\s*/));
  if (!aliases.every((paths) => paths.length === 2 && paths.every((path) => PATH.test(path))))
    throw new SettingError(
      'PERENNIAL_ROUTE_ALIASES',
      'must be pairs of plain paths, such as /user=/oauth/me,/token/logout=/oauth/sign_out',
    );

  const methods = read.list('PERENNIAL_TOKEN_METHODS').map((method) => method.toUpperCase());
  if (!methods.every((method) => method === 'GET' || method === 'POST'))
    throw new SettingError('PERENNIAL_TOKEN_METHODS', 'must be POST, or GET,POST');

  const origins = read.list('PERENNIAL_CORS_ORIGINS');
  if (!origins.every((origin) => /^[a-z][a-z\d+.-]*:\/\/[^/?#@*\s]+\/?$/i.test(origin) && isUrl(origin)))
    throw new SettingError(
      'PERENNIAL_CORS_ORIGINS',
      'must be origins such as https://app.example.com, with no path and no *',
    );

  const proxyStripsPath = read.boolean('PERENNIAL_PROXY_STRIPS_PATH') ?? false;
  if (proxyStripsPath && (!issuer || new URL(issuer).pathname === '/'))
    throw new SettingError(
      'PERENNIAL_PROXY_STRIPS_PATH',
      'needs a PERENNIAL_ISSUER with the path that the gateway publishes',
    );

  return {
    aliases: aliases as [string, string][],
    // RFC 6749 3.2 demands POST, and the console needs it.
    tokenMethods: methods.includes('GET') ? ['GET', 'POST'] : ['POST'],
    corsOrigins: origins.map((origin) => new URL(origin)).map(({ protocol, host }) => `${protocol}//${host}`),
    proxyStripsPath,
    checkTokenPublic: read.boolean('PERENNIAL_CHECK_TOKEN_PUBLIC') ?? false,
    signOutByParameter: read.boolean('PERENNIAL_SIGN_OUT_BY_PARAMETER') ?? false,
    fallbackUrl: readFallbackUrl(read, issuer),
    fallbackTimeoutSeconds: read.integer('PERENNIAL_FALLBACK_TIMEOUT_SECONDS', 60, 1, 3600),
  };
}

function readFallbackUrl(read: SettingReader, issuer: string | undefined): string | undefined {
  const given = read.checked(
    'PERENNIAL_FALLBACK_URL',
    (text) => /^https?:\/\/[^/\\?#@\s]+(\/[\w~-][\w.~-]*)*\/?$/.test(text) && isUrl(text),
    'an http or https URL with a plain path, and no user or query',
  );
  const url = given && new URL(given).href.replace(/\/$/, '');
  if (url !== undefined && url === issuer)
    throw new SettingError('PERENNIAL_FALLBACK_URL', "is the issuer. It must be the old app's own address");
  return url;
}
