import { Injectable } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { EndAccess } from '@perennial/domain/access';
import { Log } from '@perennial/platform/observability';
import { errors } from '../core/errors';
import { readParameters } from '../core/request/parameters';
import { Browser } from '../pages/browser';
import { Renderer } from '../pages/renderer';

const SIGNED_OUT = '/login?logout=1';

/** A GET only asks, so that no other site can sign a user out with a link. */
@Injectable()
export class LogoutPage {
  constructor(
    private readonly endAccess: EndAccess,
    private readonly browser: Browser,
    private readonly renderer: Renderer,
    private readonly log: Log,
  ) {}

  async show(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    const session = await this.browser.lastSession(request);
    if (!session) return this.browser.goTo(request, reply, SIGNED_OUT);
    return this.renderer.send(request, reply, 'logout', {
      username: session.account.username,
      csrf: this.browser.csrfToken(request, reply, 'session'),
    });
  }

  async submit(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    const session = await this.browser.lastSession(request);
    if (session) {
      if (!this.browser.hasCsrfToken(request, await readParameters(request), 'session'))
        throw errors.staleForm();
      await this.endAccess.end({ reach: 'session', session });
      this.log.security('signed_out', {
        request_id: request.id,
        user_name: session.account.username,
        address: request.ip,
      });
      this.browser.clearCookie(reply, 'session');
    }
    return this.browser.goTo(request, reply, SIGNED_OUT);
  }
}
