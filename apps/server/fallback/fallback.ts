import type { IncomingMessage } from 'node:http';
import type { INestApplication } from '@nestjs/common';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { Problem } from '@perennial/fronts/admin';
import { Issuer } from '@perennial/platform/config';
import type { Settings } from '@perennial/platform/config';
import { Log } from '@perennial/platform/observability';
import { inRanges } from '@perennial/platform/throttle';
import { Unrouted } from '../unrouted';
import type { UrlRewriter } from '../url-rewriter';
import { Addresses, under } from './addresses';
import { ProxyHeaders } from './headers';
import { OldApp } from './old-app';
import { OwnRoutes } from './own-routes';

/** Requests for the old app are routed here, so this is all that metrics and the log say of their URL. */
const ROUTE = '/_fallback';

/** Passes the paths that are not ours to the old app. docs/fallback.md has the rules. */
export class Fallback {
  private readonly base: string;
  private readonly ownRoutes: OwnRoutes;
  /** What follows the issuer's path, for each request that is to be passed. */
  private readonly diverted = new WeakMap<IncomingMessage, string>();

  /** Before any route is added. */
  constructor(
    private readonly url: string,
    private readonly settings: Settings,
    private readonly fastify: FastifyInstance,
    private readonly rewriter: UrlRewriter,
  ) {
    this.base = new Issuer(settings).path;
    this.ownRoutes = new OwnRoutes(fastify, this.base);
    rewriter.forUnknownUrls((request) => this.divert(request));
  }

  serve(app: INestApplication): void {
    const { trustedProxies, routes } = this.settings;
    const addresses = new Addresses(this.url, app.get(Issuer));
    const headers = new ProxyHeaders(addresses, inRanges(trustedProxies));
    const oldApp = new OldApp(addresses, headers, routes.fallbackTimeoutSeconds * 1000, app.get(Log));
    const problems = new Unrouted(app);
    // Never calls `done`, so that no parser and no limit of ours touches the body.
    const onRequest = (request: FastifyRequest, reply: FastifyReply): void => {
      const url = this.diverted.get(request.raw);
      if (url === undefined) return problems.send(new Problem(404, 'Not Found'), request, reply);
      oldApp.pass(request, reply, url).catch((error: unknown) => problems.send(error, request, reply));
    };
    this.fastify.all(ROUTE, { onRequest }, () => undefined);
  }

  /** For a URL that the rewriter has given. */
  isForOldApp(url: string): boolean {
    return url === ROUTE;
  }

  private divert(request: IncomingMessage): string | undefined {
    const { url = '' } = request;
    const rest = under(this.base, url) ?? (this.rewriter.mayLackBase(request) ? url : undefined);
    // Also an absolute URL, which only a forward proxy is sent.
    if (!rest?.startsWith('/') || this.ownRoutes.mayInclude(rest.replace(/\?.*/s, ''))) return undefined;
    this.diverted.set(request, rest);
    return ROUTE;
  }
}
