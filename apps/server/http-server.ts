import type { IncomingMessage, ServerResponse } from 'node:http';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import type { FastifyError, FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import type { Settings } from '@perennial/platform/config';
import { inRanges } from '@perennial/platform/throttle';
import { requestIds } from './operations/request-observer';
import type { UrlRewriter } from './url-rewriter';

/** The HTTP server of `perennial serve`. An application that embeds us brings its own. */
export function createHttpServer(
  settings: Settings,
  Response: typeof ServerResponse,
  rewriter: UrlRewriter,
  refuseUrl?: (error: FastifyError, request: FastifyRequest, reply: FastifyReply) => void,
): FastifyAdapter {
  const requestTimeout = settings.requestTimeoutSeconds * 1000;
  const adapter = new FastifyAdapter({
    trustProxy: settings.trustedProxies.length > 0 && inRanges(settings.trustedProxies),
    genReqId: requestIds(),
    rewriteUrl(this: FastifyInstance, request: IncomingMessage) {
      return rewriter.rewrite(request, this);
    },
    frameworkErrors: refuseUrl,
    bodyLimit: 64 * 1024,
    requestTimeout,
    keepAliveTimeout: settings.keepAliveSeconds * 1000,
    // Left to itself, Node allows the longer of the two time-outs, and looks only twice a minute.
    http: {
      requestTimeout,
      headersTimeout: requestTimeout,
      connectionsCheckingInterval: 500,
      ServerResponse: Response,
    },
    return503OnClosing: false,
    routerOptions: { maxParamLength: 4096 },
  });
  adapter.getInstance().addHook('onRequest', ({ is404, raw }, _reply, done) => {
    // Fastify would gather and parse a body of a type that it knows, even where no route wants it.
    if (is404) delete raw.headers['content-type'];
    done();
  });
  return adapter;
}
