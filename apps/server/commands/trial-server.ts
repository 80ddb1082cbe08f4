import { ServerResponse } from 'node:http';
import type { IncomingMessage } from 'node:http';
import { NestFactory } from '@nestjs/core';
import type { NestFastifyApplication } from '@nestjs/platform-fastify';
import { EndpointRoutes } from '@perennial/fronts/oauth';
import type { Router } from '@perennial/fronts/takeover';
import { Issuer } from '@perennial/platform/config';
import type { Settings } from '@perennial/platform/config';
import { serveApiDocs } from '../api-docs';
import type { Fallback } from '../fallback/fallback';
import { loadFallback } from '../fallback/load-fallback';
import type { DatabaseUse } from '../foundation';
import { createHttpServer } from '../http-server';
import { OperationsModule } from '../operations/operations.module';
import { Preparation } from '../operations/preparation';
import { StartUp } from '../operations/start-up';
import { serverModule } from '../perennial.module';
import { UrlRewriter } from '../url-rewriter';

const LOOPBACK = '127.0.0.1';

/** A server for one command. It has every route, but makes no admin, runs no job, and joins no registry. */
export class TrialServer {
  private constructor(
    readonly app: NestFastifyApplication,
    private readonly settings: Settings,
    private readonly rewriter: UrlRewriter,
    private readonly fallback?: Fallback,
  ) {}

  static async create(settings: Settings, use: DatabaseUse): Promise<TrialServer> {
    const withoutStartUp = { module: OperationsModule, providers: [{ provide: StartUp, useValue: {} }] };
    const root = serverModule(settings, undefined, use, withoutStartUp);
    const rewriter = new UrlRewriter(settings);
    const adapter = createHttpServer(settings, ServerResponse, rewriter);
    const fallback = await loadFallback(settings, adapter.getInstance(), rewriter);
    const options = {
      logger: false as const,
      abortOnError: false,
      bodyParser: false,
      forceCloseConnections: true,
    };
    const app = await NestFactory.create<NestFastifyApplication>(root, adapter, options);
    try {
      serveApiDocs(app, app.get(Issuer));
      fallback?.serve(app);
      await app.init();
      await adapter.getInstance().ready();
    } catch (error) {
      await app.close();
      throw error;
    }
    return new TrialServer(app, settings, rewriter, fallback);
  }

  /** Gives its URL. */
  async listen(): Promise<string> {
    await this.app.listen(0, LOOPBACK);
    return (await this.app.getUrl()) + this.app.get(Issuer).path;
  }

  prepare(): Promise<void> {
    return this.app.get(Preparation).run();
  }

  /** Asks the router, and sends nothing: a logged request could change something. */
  router(): Router {
    const { trustedProxies } = this.settings;
    const base = this.app.get(Issuer).path;
    const fastify = this.app.getHttpAdapter().getInstance();
    const endpoints = this.app.get(EndpointRoutes);
    // A log does not show whether a trusted gateway has named the prefix that it took off.
    const viaGateway = {
      headers: { 'x-forwarded-prefix': base },
      socket: { remoteAddress: trustedProxies[0]?.split('/')[0] },
    };
    const routed = (method: string, path: string): string =>
      this.rewriter.rewrite({ ...viaGateway, method, url: path } as unknown as IncomingMessage, fastify);
    const passes = (method: string, path: string): boolean =>
      this.fallback?.isForOldApp(routed(method, path)) ?? false;
    const serves = (method: string, path: string): boolean => {
      const url = routed(method, path);
      if (path === base || path === `${base}/`) return true;
      if (!isDecodable(url) || this.fallback?.isForOldApp(url) || endpoints.refuses(method, url))
        return false;
      return fastify.findRoute({ method, url }) !== null;
    };
    return { base, passes, serves };
  }
}

/** The router finds a route for any other too: the one that refuses it. */
function isDecodable(url: string): boolean {
  try {
    decodeURI(url);
    return true;
  } catch {
    return false;
  }
}
