import { Injectable } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { PendingLogin } from '@perennial/domain/sessions';
import { readParameters } from '../../core/request/parameters';
import { Attempts } from '../attempts';
import { Browser } from '../../pages/browser';
import { LoginDetour } from '../login-detour';
import { LoginFlow, withNext } from '../login-flow';
import type { Page } from '../../pages/page';
import { Renderer } from '../../pages/renderer';
import { TotpMethod } from './totp.method';

/** Asks for the code of a user's second factor. */
@Injectable()
export class CodePage implements Page {
  constructor(
    private readonly totp: TotpMethod,
    private readonly flow: LoginFlow,
    private readonly attempts: Attempts,
    private readonly browser: Browser,
    private readonly detour: LoginDetour,
    private readonly renderer: Renderer,
  ) {}

  async show(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    const next = this.detour.pending(request, await readParameters(request));
    const login = await this.flow.waitingAt(request, 'second_factor');
    return login
      ? this.render(request, reply, login, next)
      : this.browser.goTo(request, reply, withNext('/login', next));
  }

  async submit(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    const form = await readParameters(request);
    const next = this.detour.pending(request, form);
    const startOver = (): FastifyReply => this.browser.goTo(request, reply, withNext('/login', next));
    const login = await this.flow.waitingAt(request, 'second_factor');
    if (!login) return startOver();
    if (!this.browser.hasCsrfToken(request, form, 'login'))
      return this.render(request, reply.code(403), login, next, 'stale_form');
    const proof = await this.attempts.make(request, reply, () =>
      this.totp.prove(login, form.get('code') ?? ''),
    );
    if (proof === 'throttled') return this.render(request, reply, login, next, 'throttled');
    if (!proof) return this.render(request, reply.code(401), login, next, 'wrong_code');
    if (!(await this.flow.leave(request))) return startOver();
    const onward = await this.flow.advance(request, reply, proof, next);
    return onward === undefined ? startOver() : this.browser.goTo(request, reply, onward);
  }

  private render(
    request: FastifyRequest,
    reply: FastifyReply,
    { account }: PendingLogin,
    next?: string,
    problem?: string,
  ): FastifyReply {
    return this.renderer.send(request, reply, 'second-step', {
      username: account.username,
      next,
      problem,
      locales: this.detour.localesOf(next),
      csrf: this.browser.csrfToken(request, reply, 'login'),
    });
  }
}
