import { Injectable } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { PendingLogin, Proof, Session } from '@perennial/domain/sessions';
import { errors } from '../core/errors';
import { readParameters } from '../core/request/parameters';
import type { Parameters } from '../core/request/parameters';
import { Browser } from '../pages/browser';
import type { Binding } from '../pages/browser';
import { LoginDetour } from '../login/login-detour';
import { LoginFlow, withNext } from '../login/login-flow';
import type { Stage } from '../login/login-flow';
import { Renderer } from '../pages/renderer';
import type { Template } from '../pages/renderer';

export interface FormVisit {
  readonly request: FastifyRequest;
  readonly reply: FastifyReply;
  readonly form: Parameters;
  readonly holder: Session | PendingLogin;
  /** `login` if the form stands between the user and a session. */
  readonly binding: Binding;
  readonly next?: string;
}

/** What the pages that change a credential share: a signed-in user may go there, and a login may be sent there. */
@Injectable()
export class CredentialForms {
  constructor(
    private readonly flow: LoginFlow,
    private readonly browser: Browser,
    private readonly detour: LoginDetour,
    private readonly renderer: Renderer,
  ) {}

  async serve(
    request: FastifyRequest,
    reply: FastifyReply,
    stage: Stage,
    handle: (visit: FormVisit) => FastifyReply | Promise<FastifyReply>,
  ): Promise<FastifyReply> {
    const form = await readParameters(request);
    const login = await this.flow.waitingAt(request, stage);
    const holder = login ?? (await this.browser.session(request));
    const next = this.detour.pending(request, form);
    if (!holder)
      return form.has('next')
        ? this.browser.goTo(request, reply, withNext('/login', next))
        : this.detour.begin(request, reply, stage);
    const binding = login ? 'login' : 'session';
    if (request.method === 'POST' && !this.browser.hasCsrfToken(request, form, binding))
      throw errors.staleForm();
    return handle({ request, reply, form, holder, binding, next: login && next });
  }

  render(
    visit: FormVisit,
    template: Template,
    data: { readonly problem?: string; readonly [name: string]: unknown },
  ): FastifyReply {
    const { request, reply, holder, binding, next } = visit;
    if (data.problem !== undefined && data.problem !== 'throttled') reply.code(400);
    return this.renderer.send(request, reply, template, {
      ...data,
      username: holder.account.username,
      isRequired: binding === 'login',
      next,
      locales: this.detour.localesOf(next),
      csrf: this.browser.csrfToken(request, reply, binding),
    });
  }

  /** Gives this browser a cookie that fits the change, and says where it goes on to. */
  async goOn(
    { request, reply, holder, binding, next }: FormVisit,
    change: Partial<Proof>,
    done: string,
  ): Promise<string> {
    if (binding === 'login') return this.flow.advance(request, reply, { ...holder, ...change }, next);
    await this.flow.startSession(request, reply, { ...holder, ...change });
    return `/account?done=${done}`;
  }
}
