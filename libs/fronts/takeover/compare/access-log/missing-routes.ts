import { OperatorError } from '@perennial/platform/config';
import type { Advice, LogReport } from '../report';
import { logLines } from './log-lines';
import { requestIn } from './logged-request';
import { RouteTally } from './route-tally';
import type { RouteCount } from './route-tally';

export interface Router {
  /** The issuer's path. */
  readonly base: string;
  /** Whether it would go to the old application. */
  passes(method: string, path: string): boolean;
  serves(method: string, path: string): boolean;
}

const METHODS = ['GET', 'POST', 'DELETE'];
/** It passes wherever there is a fallback. */
const UNUSED_PATH = 'no/such/route';
const OTHER_WAYS =
  'set PERENNIAL_FALLBACK_URL to pass it to the old application, or serve it with `routes` in an extension.';
/** What installations have called the controllers that we have a route for. */
const ALIASES = [
  [/(log|sign)[-_]?out$|\/(exit|remove_?token|revoke[-_]?token)$/i, '/oauth/sign_out'],
  [/\/(user|me|principal|current([-_]?user)?|user[-_/]?info)$/i, '/oauth/me'],
  [/jwks?(\.json)?$|public[-_]?key$/i, '/oauth/jwks'],
] as const;

/** The routes of the access logs that Perennial does not have. */
export async function findMissingRoutes(files: readonly string[], router: Router): Promise<LogReport> {
  const tally = new RouteTally();
  let [requests, unread] = [0, 0];
  for (const file of files) {
    const before = { requests, unread };
    for await (const lines of logLines(file)) {
      for (const line of lines) {
        const request = requestIn(line);
        if (request) requests++;
        else if (line.trim() !== '') unread++;
        if (request && request.status !== 404 && !router.serves(request.method, request.path))
          tally.add(request);
      }
    }
    if (requests === before.requests && unread > before.unread) throw notALog(file);
  }
  if (requests === 0) throw notALog(files.join(', '));
  const routes = tally.list().map((route) => ({ ...route, ...adviceFor(route, router) }));
  return { requests, unread_lines: unread, missing_routes: routes };
}

function notALog(file: string): OperatorError {
  return new OperatorError(
    `No request was found in ${file}. A line must have one with its status, as in the common and combined formats: "GET /path HTTP/1.1" 200`,
  );
}

function adviceFor({ method, path, served }: RouteCount, router: Router): Advice {
  if (served === 0) return { matters: false, cure: 'None. Spring refused every one of these requests too.' };
  const cure = settingFor(method, path, router);
  if (cure) return { matters: true, cure };
  if (router.passes(method, path.replaceAll('{id}', '1')))
    return {
      matters: false,
      cure: 'None while the old application runs: PERENNIAL_FALLBACK_URL passes them to it.',
    };
  if (METHODS.some((other) => router.serves(other, path)))
    return {
      matters: true,
      cure: `Perennial has this route, but not for ${method}, and so passes it nowhere. For a sign-out by GET, set PERENNIAL_SIGN_OUT_BY_PARAMETER=true. Else change the caller, or let the gateway send it elsewhere.`,
    };
  const own = path.startsWith(`${router.base}/`) && !path.includes('{') ? path.slice(router.base.length) : '';
  if (/^\/(actuator\/)?health\b/.test(own))
    return { matters: true, cure: `Point health checks at ${router.base}/health/ready.` };
  if (router.passes(method, `${router.base}/${UNUSED_PATH}`))
    return {
      matters: true,
      cure: 'The fallback keeps these back: see docs/fallback.md. Let the gateway send them to the old application.',
    };
  const route = ALIASES.find(([name]) => name.test(own))?.[1];
  const alias =
    route && `If it does what ${route} does, add ${own}=${route} to PERENNIAL_ROUTE_ALIASES. Else `;
  return { matters: true, cure: `${alias ?? 'For each that is still needed, '}${OTHER_WAYS}` };
}

/** For one of our routes, that is only called in another way. */
function settingFor(method: string, path: string, router: Router): string | undefined {
  const { base } = router;
  if (method === 'GET' && router.serves('POST', path) && path.endsWith('/oauth/token'))
    return 'Set PERENNIAL_TOKEN_METHODS=GET,POST.';
  if (base && router.serves(method, base + path))
    return `These lack ${base}. Set PERENNIAL_PROXY_STRIPS_PATH=true, or PERENNIAL_TRUST_PROXY if the gateway sends X-Forwarded-Prefix.`;
  const [, prefix, route] = /^(.+?)(\/oauth\/.+)$/.exec(path) ?? [];
  if (route && prefix !== base && router.serves(method, base + route))
    return `Let PERENNIAL_ISSUER end in ${prefix}, unless a gateway takes that off.`;
  return undefined;
}
