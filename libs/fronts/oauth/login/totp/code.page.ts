import { Injectable } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { PendingLogin } from '@perennial/domain/sessions';
import { isRecoveryCode, Passkeys, SecondFactors } from '@perennial/domain/users';
import { readParameters } from '../../core/request/parameters';
import { eventFieldsOf } from '../../core/request/event-fields';
import { Attempts } from '../attempts';
import { Browser } from '../../pages/browser';
import { LoginDetour, switchUserLink, withNext } from '../login-detour';
import { LoginFlow, STAGES } from '../login-flow';
import type { Page } from '../../pages/page';
import { Renderer } from '../../pages/renderer';
import { PasskeyPrompts } from '../passkey/passkey-prompts';
import { PasskeyMethod } from '../passkey/passkey.method';
import { RECOVERED_PATH } from './recovered.page';
import { TotpMethod } from './totp.method';

/** Asks for a user's second factor: a code, or a passkey. */
@Injectable()
export class CodePage implements Page {
  constructor(
    private readonly totp: TotpMethod,
    private readonly passkey: PasskeyMethod,
    private readonly passkeys: Passkeys,
    private readonly prompts: PasskeyPrompts,
    private readonly factors: SecondFactors,
    private readonly flow: LoginFlow,
    private readonly attempts: Attempts,
    private readonly browser: Browser,
    private readonly detour: LoginDetour,
    private readonly renderer: Renderer,
  ) {}

  async show(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    const next = this.detour.pending(request, await readParameters(request));
    const login = await this.flow.waitingAt(request, 'second_factor');
    return login ? this.render(request, reply, login, next) : this.passOn(request, reply, next);
  }

  async submit(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    const form = await readParameters(request);
    const next = this.detour.pending(request, form);
    const startOver = (): FastifyReply => this.browser.goTo(request, reply, withNext('/login', next));
    const login = await this.flow.waitingAt(request, 'second_factor');
    if (!login) return this.passOn(request, reply, next);
    if (!this.browser.hasCsrfToken(request, form, 'login'))
      return this.render(request, reply.code(403), login, next, 'stale_form');
    await this.flow.noteApp(request, next);
    const code = form.get('code') ?? '';
    const proof = form.has('credential')
      ? await this.passkey.prove(login, { request, reply, form })
      : await this.attempts.make(request, reply, () => this.totp.prove(login, code, eventFieldsOf(request)));
    if (proof === 'throttled') return this.render(request, reply, login, next, 'throttled');
    if (typeof proof !== 'object')
      return this.render(request, reply.code(401), login, next, proof ?? 'wrong_code');
    if (!(await this.flow.leave(request))) return startOver();
    const onward = await this.flow.advance(request, reply, proof, next);
    if (onward === undefined) return startOver();
    // The account page says the same itself.
    const stopsOnTheWay = isRecoveryCode(code) && this.detour.targetOf(next) !== '/account';
    return this.browser.goTo(request, reply, stopsOnTheWay ? withNext(RECOVERED_PATH, next) : onward);
  }

  /** The Back button or a second tab brings a browser here whose login has gone further. */
  private async passOn(request: FastifyRequest, reply: FastifyReply, next?: string): Promise<FastifyReply> {
    const login = await this.flow.waiting(request);
    if (login) return this.browser.goTo(request, reply, withNext(STAGES[login.need], next));
    const isDone =
      this.browser.cookie(request, 'login') === undefined && (await this.browser.session(request));
    return this.browser.goTo(
      request,
      reply,
      isDone ? this.detour.finish(request, reply, next) : withNext('/login', next),
    );
  }

  private async render(
    request: FastifyRequest,
    reply: FastifyReply,
    { account }: PendingLogin,
    next?: string,
    problem?: string,
  ): Promise<FastifyReply> {
    const passkeys = await this.passkeys.of(account);
    return this.renderer.send(request, reply, 'second-step', {
      ...this.prompts.toConfirm(passkeys),
      lacksApp: passkeys.length > 0 && !(await this.factors.hasApp(account)),
      username: account.username,
      next,
      problem,
      isRequired: true,
      switchUser: switchUserLink(next),
      locales: this.detour.localesOf(next),
      csrf: this.browser.csrfToken(request, reply, 'login'),
    });
  }
}
