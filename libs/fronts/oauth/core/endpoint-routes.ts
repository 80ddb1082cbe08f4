import type { OutgoingHttpHeaders } from 'node:http';
import { Injectable } from '@nestjs/common';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { Issuer } from '@perennial/platform/config';
import { Cors } from './cors';
import { ErrorReporter } from './error-reporter';
import { errors } from './errors';
import { OAuthServer } from './feature';
import { servedPaths, successStatus } from './json-endpoint';
import type { Answer, Route } from './json-endpoint';
import { readParameters } from './request/parameters';
import type { Parameters } from './request/parameters';
import { receive } from './request/read-body';
import { BUDGETS, Reservation } from './request/request-budget';

const NO_PARAMETERS: Parameters = new Map();

// RFC 6749 5.1.
const HEADERS = {
  'content-type': 'application/json;charset=UTF-8',
  'cache-control': 'no-store',
  pragma: 'no-cache',
  'x-content-type-options': 'nosniff',
};

/**
 * The routes that apps call. They use Fastify's router and nothing else of it or of Nest, whose body parsing
 * and reply pipeline would cost more than checking the token does.
 */
@Injectable()
export class EndpointRoutes {
  constructor(
    private readonly server: OAuthServer,
    private readonly issuer: Issuer,
    private readonly cors: Cors,
    private readonly reporter: ErrorReporter,
  ) {}

  register(fastify: FastifyInstance): void {
    for (const [url, route] of this.server.endpoints) {
      const budget = route.checksTokens ? BUDGETS.tokenChecks : BUDGETS.general;
      // Never calls `done`: the request is answered from this hook, so the handler is not reached.
      const onRequest = (request: FastifyRequest, reply: FastifyReply): void => {
        const reservation = new Reservation(budget, request.raw);
        void this.answer(route, url, request, reply.hijack(), reservation).finally(() =>
          reservation.release(),
        );
      };
      for (const path of servedPaths(this.issuer.path, url, route))
        fastify.all(path, { onRequest }, () => undefined);
    }
  }

  /** Whether an endpoint is at this path, and would answer 405. The router takes every method there. */
  refuses(method: string, path: string): boolean {
    const route = path.startsWith(this.issuer.path)
      ? this.server.endpoints.get(path.slice(this.issuer.path.length))
      : undefined;
    return route !== undefined && method !== 'OPTIONS' && !route.methods.includes(method);
  }

  private async answer(
    route: Route,
    path: string,
    request: FastifyRequest,
    reply: FastifyReply,
    reservation: Reservation,
  ): Promise<void> {
    const { endpoint, methods, cors, reshape } = route;
    let parameters = NO_PARAMETERS;
    let answer: Answer;
    try {
      if (cors === 'anyone') reply.header('access-control-allow-origin', '*');
      await receive(request, reservation);
      if (request.method === 'OPTIONS') {
        await this.cors.preflight(route, request, reply);
        return send(reply.header('allow', methods.join(', ')), { status: 204, json: '' });
      }
      if (!methods.includes(request.method))
        throw errors.methodNotAllowed(request.method, methods.join(', '));
      if (!route.readsOwnBody) parameters = await readParameters(request);
      if (cors && request.headers.origin !== undefined)
        await this.cors.actual(route, request, parameters, reply);
      const given = await endpoint.handle(request, parameters);
      answer = typeof given === 'string' ? { status: successStatus(route), json: given } : given;
    } catch (error) {
      answer = this.refusal(error, request, reply);
    }
    if (reshape)
      answer = await reshape(answer, { request, path, parameters }).catch((error: unknown) =>
        this.refusal(error, request, reply),
      );
    send(reply, answer);
  }

  private refusal(error: unknown, request: FastifyRequest, reply: FastifyReply): Answer {
    const { status, body, details } = this.reporter.report(error, request);
    reply.headers(details.headers ?? {});
    return { status, json: JSON.stringify(body) };
  }
}

function send(reply: FastifyReply, { status, json, bytes, headers: own }: Answer): void {
  const headers = Object.assign(reply.getHeaders(), HEADERS, own) as OutgoingHttpHeaders;
  const body = bytes ?? json;
  if (body.length > 0) headers['content-length'] = Buffer.byteLength(body);
  reply.raw.writeHead(status, headers).end(body);
}
