import type { Server } from 'node:http';
import type { LoggerService } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import type { NestFastifyApplication } from '@nestjs/platform-fastify';
import { Issuer, OperatorError } from '@perennial/platform/config';
import type { Settings } from '@perennial/platform/config';
import { Log, Metrics } from '@perennial/platform/observability';
import { serveApiDocs } from './api-docs';
import { Drain } from './drain';
import { loadFallback } from './fallback/load-fallback';
import { createHttpServer } from './http-server';
import { RegistryEntry } from './operations/registry-entry';
import { observeRequests } from './operations/request-observer';
import { readSettings, serverModule } from './perennial.module';
import type { PerennialOptions } from './perennial.module';
import { Unrouted } from './unrouted';
import { UrlRewriter } from './url-rewriter';

export interface RunningServer {
  /** The issuer URL. */
  readonly url: string;
  readonly port: number;
  /**
   * Stops listening, lets requests under way finish, and closes the database. Idle connections stay open until
   * no answer has been given for `quietMs`, by default 500, as a request may be on its way.
   */
  close(options?: { readonly quietMs?: number }): Promise<void>;
}

export interface Application {
  readonly app: NestFastifyApplication;
  readonly server: RunningServer;
  readonly drain: Drain;
}

/** Nest would print what `startServer` is about to throw. */
const SILENT: LoggerService = { log: () => undefined, warn: () => undefined, error: () => undefined };

/** What `perennial serve` runs. */
export async function startServer(options: PerennialOptions = {}): Promise<RunningServer> {
  return (await startApplication(options)).server;
}

export async function startApplication(options: PerennialOptions = {}): Promise<Application> {
  const { settings: overrides, ...extensions } = options;
  const settings = readSettings(overrides);
  const drain: Drain = new Drain(() => adapter.getHttpServer<Server>());
  const rewriter = new UrlRewriter(settings);
  const adapter = createHttpServer(settings, drain.Response, rewriter, (...refusal) =>
    unrouted.refuseUrl(...refusal),
  );
  const fallback = await loadFallback(settings, adapter.getInstance(), rewriter);
  const root = serverModule(settings, { useFactory: () => extensions });
  const app = await NestFactory.create<NestFastifyApplication>(root, adapter, {
    logger: SILENT,
    abortOnError: false,
    bodyParser: false,
  });
  const issuer = app.get(Issuer);
  observeRequests(adapter.getInstance(), app.get(Log), app.get(Metrics));
  const unrouted: Unrouted = new Unrouted(app);
  app.useGlobalFilters(unrouted);
  serveApiDocs(app, issuer);
  fallback?.serve(app);
  for (const home of new Set([issuer.path || '/', `${issuer.path}/`])) {
    adapter.getInstance().get(home, (_request, reply) => reply.redirect(`${issuer.path}/account`));
  }
  try {
    await app.listen(settings.port, settings.host);
  } catch (error) {
    await app.close();
    throw explain(error, settings);
  }
  const port = Number(new URL(await app.getUrl()).port || 80);
  const close: RunningServer['close'] = async ({ quietMs } = {}) => {
    await app.get(RegistryEntry).leave();
    // Before `close`, as Nest would stop the background jobs before the requests that need them.
    await drain.finish(quietMs);
    await app.close();
  };
  return { app, drain, server: { url: issuer.url, port, close } };
}

function explain(error: unknown, { host, port }: Settings): unknown {
  const { syscall, code } = error as NodeJS.ErrnoException;
  if (syscall !== 'listen' && syscall !== 'getaddrinfo') return error;
  return new OperatorError(
    `Cannot listen on ${host}:${port}: ${code === 'EADDRINUSE' ? 'the port is in use' : code}. Set HOST or PORT.`,
  );
}
