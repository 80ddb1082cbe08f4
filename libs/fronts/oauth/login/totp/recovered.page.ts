import { Injectable } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { SecondFactors } from '@perennial/domain/users';
import { readParameters } from '../../core/request/parameters';
import { Browser } from '../../pages/browser';
import type { Page } from '../../pages/page';
import { Renderer } from '../../pages/renderer';
import { LoginDetour, withNext } from '../login-detour';
import { LoginFlow, STAGES } from '../login-flow';
import { NEW_PHONE_PATH } from './new-phone.page';

export const RECOVERED_PATH = '/login/recovered';

/** Between a recovery code and the app: says how many are left, and offers a new phone. */
@Injectable()
export class RecoveredPage implements Page {
  constructor(
    private readonly factors: SecondFactors,
    private readonly flow: LoginFlow,
    private readonly detour: LoginDetour,
    private readonly browser: Browser,
    private readonly renderer: Renderer,
  ) {}

  async show(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    const next = this.detour.pending(request, await readParameters(request));
    const login = await this.flow.waiting(request);
    const session = login ? undefined : await this.browser.session(request);
    const holder = login?.need === 'second_factor' ? undefined : (login ?? session);
    const onward = login ? withNext(STAGES[login.need], next) : this.detour.targetOf(next);
    if (!holder || !(await this.factors.hasJustRecovered(holder.account, session?.signedInAt ?? Date.now())))
      return this.browser.goTo(request, reply, onward);
    return this.renderer.send(request, reply, 'recovered', {
      username: holder.account.username,
      recoveryCodesLeft: await this.factors.recoveryCodesLeft(holder.account),
      lacksApp: !(await this.factors.hasApp(holder.account)),
      onward,
      newPhone: login ? undefined : withNext(NEW_PHONE_PATH, next),
      locales: this.detour.localesOf(next),
    });
  }
}
