import { Injectable } from '@nestjs/common';
import type { CallHandler, ExecutionContext, NestInterceptor } from '@nestjs/common';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import type { Observable } from 'rxjs';
import { decodeText } from '@perennial/platform/config';
import type { AdminGuard } from '../access/admin.guard';
import { parseJson, toJson } from './json';
import type { ProblemFilter } from './problem.filter';

/** What `@Operation` puts into a route's Fastify config. */
export interface AdminRouteConfig {
  readonly adminBodyLimit?: number;
  /** The handler gets the bytes. */
  readonly readsOwnBody?: boolean;
}

const UNPARSED = 'application/x-perennial-unparsed';

/**
 * Has Fastify read admin bodies only for an admin, and hand them over as bytes. They are parsed in whatever
 * encoding they came, and the parsers of an application that embeds us stay as they are.
 */
export function deferBodyParsing(fastify: FastifyInstance, guard: AdminGuard, filter: ProblemFilter): void {
  fastify.addContentTypeParser(UNPARSED, { parseAs: 'buffer' }, (_request, body, done) => done(null, body));
  fastify.addHook('onRoute', (route) => {
    const { adminBodyLimit: limit }: AdminRouteConfig = { ...route.config };
    if (limit === undefined) return;
    route.bodyLimit = limit;
    route.errorHandler = (error, request, reply) => filter.send(error, request, reply);
    route.onRequest = async (request, reply) => {
      const { headers } = request.raw;
      headers['content-type'] = UNPARSED;
      if (Number(headers['content-length']) > 0 || headers['transfer-encoding'])
        await guard.check(request, reply);
    };
  });
}

const bodies = new WeakMap<FastifyRequest, Buffer>();

/** The JSON as it was sent, for a route that reads more from it than `parseJson` keeps. */
export function bodyTextOf(request: FastifyRequest): string | undefined {
  const bytes = bodies.get(request);
  return bytes && decodeText(bytes);
}

@Injectable()
export class JsonInterceptor implements NestInterceptor {
  intercept(context: ExecutionContext, next: CallHandler): Observable<unknown> {
    const request = context.switchToHttp().getRequest<FastifyRequest>();
    const bytes = Buffer.isBuffer(request.body) && request.body.length > 0 ? request.body : undefined;
    const { readsOwnBody } = request.routeOptions.config as AdminRouteConfig;
    request.body = bytes && (readsOwnBody ? bytes : parseJson(bytes));
    if (bytes) bodies.set(request, bytes);
    const reply = context.switchToHttp().getResponse<FastifyReply>();
    reply
      .headers({ 'cache-control': 'no-store', 'x-content-type-options': 'nosniff' })
      .type('application/json; charset=utf-8');
    reply.serializer((payload: unknown) => toJson(payload));
    return next.handle();
  }
}
