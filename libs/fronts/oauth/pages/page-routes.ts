import helmet from '@fastify/helmet';
import { Injectable } from '@nestjs/common';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { Issuer } from '@perennial/platform/config';
import { OAuthServer } from '../core/feature';
import { receive } from '../core/request/read-body';
import { BUDGETS, Reservation } from '../core/request/request-budget';
import { ErrorPage } from './error-page';
import { LongRedirects } from './long-redirects';
import { hasForm } from './page';
import { PAGE_HEADERS } from './policy';
import { Renderer } from './renderer';
import { RepeatedForms } from './repeated-forms';

/** The routes that browsers visit. */
@Injectable()
export class PageRoutes {
  constructor(
    private readonly server: OAuthServer,
    private readonly renderer: Renderer,
    private readonly errorPage: ErrorPage,
    private readonly redirects: LongRedirects,
    private readonly repeats: RepeatedForms,
    private readonly issuer: Issuer,
  ) {}

  async register(scope: FastifyInstance): Promise<void> {
    const { path, isHttps } = this.issuer;
    await scope.register(helmet, {
      // These two are among PAGE_HEADERS.
      contentSecurityPolicy: false,
      frameguard: false,
      hsts: isHttps && { includeSubDomains: false },
      // It would cut an app off from the pop-up in which it signs the user in.
      crossOriginOpenerPolicy: false,
    });
    // The pages read their own bodies.
    scope.removeAllContentTypeParsers();
    scope.addContentTypeParser('*', (_request, _body, done) => done(null));
    scope.addHook('onRequest', (_request, reply, done) => {
      reply.headers(PAGE_HEADERS);
      done();
    });
    scope.addHook('onSend', (request, reply, payload) => this.repeats.keep(request, reply, payload));
    scope.addHook('onSend', (request, reply) => this.redirects.shorten(request, reply));
    scope.setErrorHandler((error, request, reply) => this.errorPage.show(error, request, reply));
    for (const [url, page] of this.server.pages) {
      scope.get(path + url, { exposeHeadRoute: !page.refusesHead }, (request, reply) =>
        withinBudget(request, (reservation) =>
          this.redirects.restore(request, reservation).then(() => page.show(request, reply)),
        ),
      );
      if (hasForm(page))
        scope.post(path + url, (request, reply) =>
          withinBudget(request, () => this.repeats.submit(page, request, reply)),
        );
    }
    for (const [name, { type, content }] of Object.entries(this.renderer.assets)) {
      scope.get(`${path}/assets/${name}`, (_request, reply) =>
        reply.removeHeader('pragma').header('cache-control', 'max-age=3600').type(type).send(content),
      );
    }
  }
}

async function withinBudget(
  request: FastifyRequest,
  work: (reservation: Reservation) => Promise<FastifyReply>,
): Promise<FastifyReply> {
  const reservation = new Reservation(BUDGETS.general, request.raw);
  try {
    await receive(request, reservation);
    return await work(reservation);
  } finally {
    reservation.release();
  }
}
