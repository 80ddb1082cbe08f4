import { ServerResponse } from 'node:http';
import type { IncomingMessage } from 'node:http';
import { Module } from '@nestjs/common';
import type { DynamicModule } from '@nestjs/common';
import { NestFactory, RouterModule } from '@nestjs/core';
import type { NestFastifyApplication } from '@nestjs/platform-fastify';
import { AdminModule } from '@perennial/fronts/admin';
import { OAuthModule } from '@perennial/fronts/oauth';
import type { Router } from '@perennial/fronts/takeover';
import { Principals } from '@perennial/domain/access';
import { SigningKeys } from '@perennial/domain/keys';
import { TokenStore } from '@perennial/domain/tokens';
import { SecretBox, UserAttributes, Users } from '@perennial/domain/users';
import { Issuer } from '@perennial/platform/config';
import type { Settings } from '@perennial/platform/config';
import { serveApiDocs } from '../api-docs';
import { ConsoleModule } from '../console/console.module';
import { foundation } from '../foundation';
import type { DatabaseUse } from '../foundation';
import { createHttpServer } from '../http-server';
import { OperationsModule } from '../operations/operations.module';
import { StartUp } from '../operations/start-up';
import { UrlRewriter } from '../url-rewriter';

const LOOPBACK = '127.0.0.1';

@Module({})
class TrialModule {}

/** A server for one command. It has every route, but makes no admin, runs no job, and tells nobody that it is there. */
export class TrialServer {
  private constructor(
    readonly app: NestFastifyApplication,
    private readonly settings: Settings,
  ) {}

  static async create(settings: Settings, use: DatabaseUse): Promise<TrialServer> {
    const { path } = new Issuer(settings);
    const withoutStartUp = { module: OperationsModule, providers: [{ provide: StartUp, useValue: {} }] };
    const root: DynamicModule = {
      module: TrialModule,
      imports: [
        ...foundation(settings, use),
        OAuthModule,
        AdminModule,
        withoutStartUp,
        ...(settings.consoleEnabled ? [ConsoleModule] : []),
        RouterModule.register([AdminModule, OperationsModule].map((module) => ({ path, module }))),
      ],
    };
    const adapter = createHttpServer(settings, ServerResponse, new UrlRewriter(settings));
    const options = {
      logger: false as const,
      abortOnError: false,
      bodyParser: false,
      forceCloseConnections: true,
    };
    const app = await NestFactory.create<NestFastifyApplication>(root, adapter, options);
    try {
      serveApiDocs(app, app.get(Issuer));
      await app.init();
      await adapter.getInstance().ready();
    } catch (error) {
      await app.close();
      throw error;
    }
    return new TrialServer(app, settings);
  }

  /** Gives its URL. */
  async listen(): Promise<string> {
    await this.app.listen(0, LOOPBACK);
    return (await this.app.getUrl()) + this.app.get(Issuer).path;
  }

  /** The part of `StartUp` that a login needs. */
  async prepare(): Promise<void> {
    const { app } = this;
    await app.get(Users).checkSources();
    app.get(UserAttributes).check();
    await app.get(SigningKeys).prepare();
    await app.get(SecretBox).prepare();
    await app.get(TokenStore).prepare();
    await app.get(Principals).prepare();
  }

  /** Asks the router, and sends nothing: a logged request could change something. */
  router(hasFallback: boolean): Router {
    const { routes, trustedProxies } = this.settings;
    const base = this.app.get(Issuer).path;
    const fastify = this.app.getHttpAdapter().getInstance();
    const rewriter = new UrlRewriter(this.settings);
    // A log does not show whether a trusted gateway has named the prefix that it took off.
    const viaGateway = {
      headers: { 'x-forwarded-prefix': base },
      socket: { remoteAddress: trustedProxies[0]?.split('/')[0] },
    };
    const aliases = routes.aliases.filter(([, route]) => route === '/oauth/token').map(([alias]) => alias);
    const tokenPaths = ['/oauth/token', ...aliases].map((path) => base + path);
    const serves = (method: string, path: string): boolean => {
      const url = rewriter.rewrite(
        { ...viaGateway, method, url: path } as unknown as IncomingMessage,
        fastify,
      );
      if (!isDecodable(url)) return false;
      if (method === 'GET' && tokenPaths.includes(url)) return routes.tokenMethods.includes(method);
      return url === base || url === `${base}/` || fastify.findRoute({ method, url }) !== null;
    };
    return { base, hasFallback, serves };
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
