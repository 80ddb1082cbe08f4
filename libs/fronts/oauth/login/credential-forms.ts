import { Injectable } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Need } from '@perennial/domain/access';
import type { PendingLogin, Proof, Session } from '@perennial/domain/sessions';
import { errors } from '../core/errors';
import { readParameters } from '../core/request/parameters';
import type { Parameters } from '../core/request/parameters';
import { Browser } from '../pages/browser';
import type { Binding } from '../pages/browser';
import { LoginDetour, switchUserLink, withNext } from './login-detour';
import { LoginFlow, STAGES } from './login-flow';
import { Reproof } from './reproof';
import { SessionCheck } from './session-check';
import { Renderer } from '../pages/renderer';
import type { Template } from '../pages/renderer';

export interface FormVisit {
  readonly request: FastifyRequest;
  readonly reply: FastifyReply;
  readonly form: Parameters;
  readonly holder: Session | PendingLogin;
  /** `login` if the form stands between the user and a session. */
  readonly binding: Binding;
  /** It stands between the user and a session or an app. */
  readonly isRequired: boolean;
  readonly next?: string;
}

export type FormHandler = (visit: FormVisit) => FastifyReply | Promise<FastifyReply>;

/** What the pages that change a credential share: a signed-in user may go there, and a login may be sent there. */
@Injectable()
export class CredentialForms {
  constructor(
    private readonly flow: LoginFlow,
    private readonly check: SessionCheck,
    private readonly reproof: Reproof,
    private readonly browser: Browser,
    private readonly detour: LoginDetour,
    private readonly renderer: Renderer,
  ) {}

  /** `path` is for a page that can meet the need beside its stage, and has other uses on the way to an app. */
  async serve(
    request: FastifyRequest,
    reply: FastifyReply,
    need: Need,
    handle: FormHandler,
    path: string = STAGES[need],
  ): Promise<FastifyReply> {
    const form = await readParameters(request);
    const login = await this.flow.waitingAt(request, need);
    const session = login ? undefined : await this.browser.session(request);
    const holder = login ?? session;
    const next = this.detour.pending(request, form);
    if (!holder)
      return form.has('next')
        ? this.browser.goTo(request, reply, withNext('/login', next))
        : this.detour.begin(request, reply, path);
    const binding = login ? 'login' : 'session';
    if (request.method === 'POST' && !this.browser.hasCsrfToken(request, form, binding))
      throw errors.staleForm();
    const isRequired =
      !session || (await this.check.demands(need, session, form.has('next') ? next : undefined));
    const isOnTheWay = login !== undefined || form.has('next');
    // Another tab has seen to it, or the admin has taken the demand back.
    if (!isRequired && isOnTheWay && path === STAGES[need] && request.method !== 'POST')
      return this.browser.goTo(request, reply, this.detour.finish(request, reply, next));
    if (this.reproof.needsLogin(request, holder))
      return this.reproof.signInAgain(request, reply, withNext(path, isOnTheWay ? next : undefined));
    return handle({ request, reply, form, holder, binding, isRequired, next: isOnTheWay ? next : undefined });
  }

  /** For a page that is no stage, though a user may stop there on the way to an app. */
  async serveSignedIn(
    request: FastifyRequest,
    reply: FastifyReply,
    path: string,
    handle: FormHandler,
  ): Promise<FastifyReply> {
    const form = await readParameters(request);
    const session = await this.browser.session(request);
    const next = form.has('next') ? this.detour.pending(request, form) : undefined;
    if (!session) return this.detour.begin(request, reply, withNext(path, next));
    if (request.method === 'POST' && !this.browser.hasCsrfToken(request, form, 'session'))
      throw errors.staleForm();
    if (this.reproof.needsLogin(request, session))
      return this.reproof.signInAgain(request, reply, withNext(path, next));
    return handle({ request, reply, form, holder: session, binding: 'session', isRequired: false, next });
  }

  render(
    visit: FormVisit,
    template: Template,
    data: { readonly problem?: string; readonly script?: string; readonly [name: string]: unknown },
  ): FastifyReply {
    const { request, reply, holder, binding, isRequired, next } = visit;
    if (data.problem !== undefined && data.problem !== 'throttled') reply.code(400);
    return this.renderer.send(request, reply, template, {
      ...data,
      username: holder.account.username,
      lacksPassword: holder.account.lacksPassword,
      isRequired,
      next,
      switchUser: isRequired ? switchUserLink(next) : undefined,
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
    if (binding === 'login')
      return (
        (await this.flow.advance(request, reply, { ...holder, ...change }, next)) ?? withNext('/login', next)
      );
    await this.flow.startSession(request, reply, { ...holder, ...change });
    return next === undefined ? `/account?done=${done}` : this.detour.finish(request, reply, next);
  }
}
