import { Injectable } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { ResetRequests } from '@perennial/domain/access';
import { sha256 } from '@perennial/platform/secrets';
import { originOf } from '../../core/request/caller-address';
import { readParameters } from '../../core/request/parameters';
import type { Parameters } from '../../core/request/parameters';
import { Browser, csrfTokenIn } from '../../pages/browser';
import { textFor } from '../../pages/messages';
import type { Page } from '../../pages/page';
import { Renderer } from '../../pages/renderer';
import { Attempts } from '../attempts';
import { LoginDetour, withNext } from '../login-detour';

export const FORGOT_PATH = '/login/forgot';

/** Takes a name or an address, and says the same whoever that is. */
@Injectable()
export class ForgotPage implements Page {
  constructor(
    private readonly resets: ResetRequests,
    private readonly attempts: Attempts,
    private readonly detour: LoginDetour,
    private readonly browser: Browser,
    private readonly renderer: Renderer,
  ) {}

  async show(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    const parameters = await readParameters(request);
    return this.render(request, reply, parameters, { isSent: parameters.has('sent') });
  }

  async submit(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    const form = await readParameters(request);
    const typed = form.get('username')?.trim() ?? '';
    const refuse = (status: number, problem: string): FastifyReply =>
      this.render(request, reply.code(status), form, { problem, typed });
    if (!this.browser.hasCsrfToken(request, form, 'csrf')) return refuse(403, 'stale_form');
    if (typed === '') return refuse(400, 'name_needed');
    const next = this.detour.pending(request, form);
    const { language } = textFor(request, this.detour.localesOf(next));
    const outcome = await this.attempts.make(request, reply, () =>
      this.resets.add({
        typed,
        formId: sha256(csrfTokenIn(request, form)),
        language,
        origin: originOf(request),
      }),
    );
    if (outcome === 'throttled') return refuse(429, outcome);
    // Not in the link: a stranger would then choose where it leads.
    if (next !== undefined) this.detour.remember(reply, next);
    // By a redirect, so that a reload sends no second mail, which would void the first.
    return this.browser.goTo(
      request,
      reply,
      `${FORGOT_PATH}?sent=1${next === undefined ? '' : `&next=${next}`}`,
    );
  }

  private render(
    request: FastifyRequest,
    reply: FastifyReply,
    parameters: Parameters,
    state: object,
  ): FastifyReply {
    const next = this.detour.pending(request, parameters);
    return this.renderer.send(request, reply, 'forgot', {
      typed: '',
      ...state,
      next,
      login: withNext('/login', next),
      locales: this.detour.localesOf(next),
      csrf: this.browser.csrfToken(request, reply, 'csrf'),
    });
  }
}
