import { Injectable } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { errors } from '../core/errors';
import { readParameters } from '../core/request/parameters';
import type { Parameters } from '../core/request/parameters';
import { Browser } from '../pages/browser';
import type { Page } from '../pages/page';
import { Renderer } from '../pages/renderer';
import { LoginDetour } from './login-detour';
import { LoginFlow } from './login-flow';

const SIGNED_OUT = '/login?logout=1';

/** A GET only asks, so that no other site can sign a user out with a link. An unfinished login it ends at once. */
@Injectable()
export class LogoutPage implements Page {
  constructor(
    private readonly flow: LoginFlow,
    private readonly detour: LoginDetour,
    private readonly browser: Browser,
    private readonly renderer: Renderer,
  ) {}

  async show(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    const next = this.nextIn(request, await readParameters(request));
    const session = await this.browser.lastSession(request);
    if (!session) {
      await this.flow.signOut(request, reply, undefined);
      return this.toLogin(request, reply, next);
    }
    await this.flow.cancel(request, reply);
    return this.renderer.send(request, reply, 'logout', {
      username: session.account.username,
      next,
      locales: this.detour.localesOf(next),
      csrf: this.browser.csrfToken(request, reply, 'session'),
    });
  }

  async submit(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    const form = await readParameters(request);
    const session = await this.browser.lastSession(request);
    if (session && !this.browser.hasCsrfToken(request, form, 'session')) throw errors.staleForm();
    await this.flow.signOut(request, reply, session);
    return this.toLogin(request, reply, this.nextIn(request, form));
  }

  /** What the next user can go on with. */
  private nextIn(request: FastifyRequest, parameters: Parameters): string | undefined {
    return parameters.has('next') ? this.detour.pending(request, parameters) : undefined;
  }

  private toLogin(request: FastifyRequest, reply: FastifyReply, next: string | undefined): FastifyReply {
    return this.browser.goTo(request, reply, next === undefined ? SIGNED_OUT : `${SIGNED_OUT}&next=${next}`);
  }
}
