import type { IncomingMessage } from 'node:http';
import type { FastifyInstance } from 'fastify';
import { Issuer } from '@perennial/platform/config';
import type { Settings } from '@perennial/platform/config';
import { inRanges } from '@perennial/platform/throttle';

const SPRING_ROUTES = [
  '/oauth/token',
  '/oauth/token_key',
  '/oauth/check_token',
  '/oauth/authorize',
  '/login',
  '/logout',
];

/** Finds our routes under the URLs by which apps reached Spring's. */
export class UrlRewriter {
  private readonly base: string;
  private readonly springRoutes: Set<string>;
  private readonly isTrusted: (address: string | undefined) => boolean;
  private divert?: (request: IncomingMessage) => string | undefined;

  constructor(private readonly settings: Settings) {
    this.base = new Issuer(settings).path;
    const aliases = settings.routes.aliases.map(([alias]) => alias);
    this.springRoutes = new Set([...SPRING_ROUTES, ...aliases].map((route) => this.base + route));
    this.isTrusted = inRanges(settings.trustedProxies);
  }

  /** `divert` may name the route for a request that has none. */
  forUnknownUrls(divert: (request: IncomingMessage) => string | undefined): void {
    this.divert = divert;
  }

  /** Some proxies name a prefix that they have not taken off, so it is put back only where that leads to a route. */
  rewrite(request: IncomingMessage, router: FastifyInstance): string {
    const { url = '/', method = 'GET' } = request;
    if (this.base && this.mayLackBase(request)) {
      const whole = this.asTomcatRoutes(this.base + url);
      if (router.findRoute({ method, url: whole })) return whole;
    }
    const tidy = this.asTomcatRoutes(url);
    if (!this.divert || router.findRoute({ method, url: tidy })) return tidy;
    return this.divert(request) ?? tidy;
  }

  /** Gateways in a row each add their own part. */
  mayLackBase({ headers, socket }: IncomingMessage): boolean {
    if (this.settings.routes.proxyStripsPath) return true;
    const prefix = headers['x-forwarded-prefix'];
    if (typeof prefix !== 'string' || !this.isTrusted(socket.remoteAddress)) return false;
    return (
      prefix
        .split(',')
        .map((part) => part.trim().replace(/\/$/, ''))
        .join('') === this.base
    );
  }

  /**
   * Apps reach Spring's routes with doubled or trailing slashes, or a `;jsessionid`. Other routes are not
   * tidied, or a proxy that keeps `/admin` from the public could be got round.
   */
  private asTomcatRoutes(url: string): string {
    const queryStart = url.indexOf('?');
    const path = queryStart === -1 ? url : url.slice(0, queryStart);
    if (!/\/\/|;|.\/$/.test(path)) return url;
    const tidy = path
      .replace(/;[^/]*/g, '')
      .replace(/\/+/g, '/')
      .replace(/\/$/, '');
    return this.springRoutes.has(tidy) ? tidy + url.slice(path.length) : url;
  }
}
