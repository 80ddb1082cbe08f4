import { Injectable } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { SecondFactors } from '@perennial/domain/users';
import { PendingLogins, Sessions } from '@perennial/domain/sessions';
import type { PendingLogin, Proof, Session } from '@perennial/domain/sessions';
import { Log } from '@perennial/platform/observability';
import { Browser } from '../pages/browser';
import { LoginDetour } from './login-detour';

/** The pages that may stand between a right password and a session. */
export const STAGES = { code: '/login/code', password: '/account/password', enrol: '/account/totp' } as const;
export type Stage = (typeof STAGES)[keyof typeof STAGES];

export const withNext = (path: string, next: string | undefined): string =>
  next === undefined ? path : `${path}?next=${next}`;

/** Leads a browser from its password to a session. Until the last stage is done, it has none. */
@Injectable()
export class LoginFlow {
  constructor(
    private readonly factors: SecondFactors,
    private readonly pending: PendingLogins,
    private readonly sessions: Sessions,
    private readonly browser: Browser,
    private readonly detour: LoginDetour,
    private readonly log: Log,
  ) {}

  /** This browser's login, if it waits at this stage and no other. */
  async waitingAt(request: FastifyRequest, stage: Stage): Promise<PendingLogin | undefined> {
    const cookie = this.browser.cookie(request, 'login');
    const login = cookie === undefined ? undefined : await this.pending.resume(cookie);
    return login && (await this.stageAfter(login)) === stage ? login : undefined;
  }

  /** Ends this browser's pending login. False if it has none, as after a sign-out everywhere. */
  async leave(request: FastifyRequest): Promise<boolean> {
    const cookie = this.browser.cookie(request, 'login');
    return cookie !== undefined && this.pending.close(cookie);
  }

  /** Gives where the browser goes with what it has proved: to the next stage, or signed in to what it came for. */
  async advance(
    request: FastifyRequest,
    reply: FastifyReply,
    proof: Proof,
    next: string | undefined,
  ): Promise<string> {
    await this.leave(request);
    const stage = await this.stageAfter(proof);
    if (stage) {
      this.browser.setCookie(reply, 'login', await this.pending.open(proof));
      return withNext(stage, next);
    }
    if (this.browser.cookie(request, 'login') !== undefined) this.browser.clearCookie(reply, 'login');
    await this.startSession(request, reply, proof);
    this.log.security('login_succeeded', {
      request_id: request.id,
      user_name: proof.account.username,
      address: request.ip,
    });
    return this.detour.finish(request, reply, next);
  }

  /** Also gives a signed-in browser a new cookie, once its user's credentials have changed. */
  async startSession(request: FastifyRequest, reply: FastifyReply, proof: Proof | Session): Promise<void> {
    const origin = { userAgent: request.headers['user-agent'] ?? null, address: request.ip ?? null };
    const cookie = await this.sessions.start(proof, origin, await this.browser.lastSession(request));
    this.browser.setCookie(reply, 'session', cookie);
  }

  private async stageAfter({ account, hasSecondFactor }: Proof): Promise<Stage | undefined> {
    const state = await this.factors.stateOf(account);
    if (state === 'enrolled' && !hasSecondFactor) return STAGES.code;
    if (account.mustChangePassword) return STAGES.password;
    return state === 'missing' ? STAGES.enrol : undefined;
  }
}
