import type { Form, Plan, Routes } from '@perennial/fronts/takeover';
import { withoutLineBreak } from '@perennial/formats/typed-text';
import { isUrl } from '@perennial/formats/url';
import { OperatorError, SettingReader } from '@perennial/platform/config';
import type { Environment, Settings } from '@perennial/platform/config';

export interface CompareOptions {
  readonly spring?: string;
  readonly perennial?: string;
  readonly clientId?: string;
  readonly clientSecret?: string;
  readonly clientAuth: 'header' | 'form';
  readonly username?: string;
  readonly password?: string;
  readonly scope?: string;
  readonly param?: string[];
  readonly once?: string[];
  readonly tokenRoute?: string;
  readonly userRoute?: string;
  readonly signOut?: string;
  readonly scheme: string;
  readonly timeout: string;
  readonly accessLog?: string[];
  readonly json?: boolean;
}

/** Without Perennial's URL, if we are to start one. */
export type LoginRequest = Omit<Plan, 'urls'> & { readonly spring: string; readonly perennial?: string };

/** No message quotes a value, which may be a secret. */
function refuse(problem: string): never {
  throw new OperatorError(problem);
}

/** Undefined if only a log is to be read. */
export function readRequest(
  options: CompareOptions,
  environment: Environment,
  settings: Settings,
): LoginRequest | undefined {
  const { spring, perennial, clientId, username, scope, scheme, param = [], once = [] } = options;
  if (options.accessLog && clientId === undefined && username === undefined) return undefined;
  if (!spring || !clientId || !username)
    refuse('Give --spring, --client-id and --username to compare logins, or --access-log to compare routes.');
  const read = new SettingReader(environment);
  const password = withoutLineBreak(options.password ?? read.secret('COMPARE_PASSWORD') ?? '');
  if (!password) refuse("Put the test user's password into COMPARE_PASSWORD, or give --password.");
  if (![0, 2, 4, 6].includes(once.length))
    refuse('Give --once six times, as each server gets three logins. Two or four will do for fewer steps.');
  const seconds = Number(options.timeout);
  if (!(seconds > 0 && seconds <= 600)) refuse('--timeout must be a number of seconds, up to 600.');
  if (!/^[\w-]+$/.test(scheme)) refuse('--scheme must be one word, such as bearer.');
  return {
    spring: baseUrl('--spring', spring),
    perennial: perennial === undefined ? undefined : baseUrl('--perennial', perennial),
    ...{ clientId, username, password, scope, scheme },
    clientSecret:
      withoutLineBreak(options.clientSecret ?? read.secret('COMPARE_CLIENT_SECRET') ?? '') || undefined,
    clientAuthentication: options.clientAuth,
    parameters: Object.fromEntries(param.map((pair) => parameterIn('--param', pair))),
    singleUse: once.map((pairs): Form =>
      Object.fromEntries(pairs.split('&').map((pair) => parameterIn('--once', pair))),
    ),
    routes: readRoutes(options, settings),
    timeoutMs: Math.ceil(seconds * 1000),
  };
}

function baseUrl(flag: string, url: string): string {
  if (!/^https?:\/\/[^?#@\s]+$/i.test(url) || !isUrl(url))
    refuse(`${flag} must be an http or https URL with any context path, and without a user or a query.`);
  return url.replace(/\/+$/, '');
}

function parameterIn(flag: string, pair: string): [string, string] {
  const [, name, value = ''] = /^([^=]+)=(.*)$/s.exec(pair) ?? [];
  return [name ?? refuse(`${flag} takes NAME=VALUE.`), value];
}

/** An alias is what Spring calls one of our routes. */
function readRoutes({ tokenRoute, userRoute, signOut }: CompareOptions, { routes }: Settings): Routes {
  const aliasOf = (route: string): string | undefined =>
    routes.aliases.find(([, target]) => target === route)?.[0];
  const path = (flag: string, text?: string): string | undefined =>
    text === undefined || /^\/\S*$/.test(text)
      ? text
      : refuse(`${flag} must be a path that starts with a slash.`);
  const [, method, rest] = /^(?:(GET|POST|PUT|DELETE) +)?(.*)$/is.exec(signOut ?? '') ?? [];
  const signOutPath = signOut === undefined ? aliasOf('/oauth/sign_out') : path('--sign-out', rest);
  return {
    token: path('--token-route', tokenRoute) ?? aliasOf('/oauth/token') ?? '/oauth/token',
    check: aliasOf('/oauth/check_token') ?? '/oauth/check_token',
    user: path('--user-route', userRoute) ?? aliasOf('/oauth/me'),
    signOut: signOutPath === undefined ? undefined : { method: method?.toUpperCase(), path: signOutPath },
  };
}
