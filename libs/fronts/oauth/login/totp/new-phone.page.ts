import { Injectable } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Session } from '@perennial/domain/sessions';
import { SecondFactors } from '@perennial/domain/users';
import { Browser } from '../../pages/browser';
import type { Handout, Page } from '../../pages/page';
import { CredentialForms } from '../credential-forms';
import type { FormHandler, FormVisit } from '../credential-forms';
import { FactorForms } from '../factor-forms';
import { LoginDetour, withNext } from '../login-detour';
import { STAGES } from '../login-flow';
import { PASSKEYS_PATH } from '../passkey/passkey-prompts';
import { Reproof } from '../reproof';
import { RecoveryCodeSheet } from './recovery-code-sheet';
import { TotpForms } from './totp-forms';

export const NEW_PHONE_PATH = '/account/totp/new-phone';

/** Moves a second factor to another phone in one step, so that a user who stops half-way still has the old one. */
@Injectable()
export class NewPhonePage implements Page {
  constructor(
    private readonly factors: SecondFactors,
    private readonly steps: TotpForms,
    private readonly shared: FactorForms,
    private readonly reproof: Reproof,
    private readonly sheet: RecoveryCodeSheet,
    private readonly forms: CredentialForms,
    private readonly detour: LoginDetour,
    private readonly browser: Browser,
  ) {}

  show(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    return this.serve(request, reply, (visit) => this.render(visit));
  }

  submit(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    return this.serve(request, reply, (visit) => this.move(visit));
  }

  insteadOf(handout: Handout, session: Session): Promise<string | undefined> {
    return this.sheet.insteadOf(handout, session);
  }

  private serve(request: FastifyRequest, reply: FastifyReply, handle: FormHandler): Promise<FastifyReply> {
    return this.forms.serveSignedIn(request, reply, NEW_PHONE_PATH, async (visit) => {
      const { account } = visit.holder;
      if (await this.factors.hasApp(account)) return handle(visit);
      const page = (await this.factors.isEnrolled(account)) ? PASSKEYS_PATH : STAGES.enrolment;
      return this.browser.goTo(request, reply, withNext(page, visit.next));
    });
  }

  private async move(visit: FormVisit): Promise<FastifyReply> {
    const wrongPassword = await this.reproof.problemIn(visit);
    if (wrongPassword) return this.render(visit, wrongPassword);
    const enrol = await this.steps.enrolmentIn(visit);
    if (!enrol) return this.render(visit, 'wrong_new_code');
    // Last, as it may spend their last recovery code.
    const problem = await this.steps.problemWithCode(visit, visit.form.get('old_code'));
    if (problem) return this.render(visit, problem === 'wrong_code' ? 'wrong_old_code' : problem);
    const remove = await this.factors.removalOfApp(visit.holder.account);
    return this.steps.complete(visit, async (transaction) => {
      await remove(transaction);
      return enrol(transaction);
    });
  }

  private async render(visit: FormVisit, problem?: string): Promise<FastifyReply> {
    return this.forms.render(visit, 'new-phone', {
      problem,
      onward: this.detour.targetOf(visit.next),
      needsCode: await this.shared.needsCode(visit),
      ...(await this.steps.newKey(visit)),
    });
  }
}
