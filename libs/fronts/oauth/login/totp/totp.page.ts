import { Injectable } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { EndAccess, SecondFactorRule } from '@perennial/domain/access';
import type { Session } from '@perennial/domain/sessions';
import { AlreadyEnrolledError, Passkeys, SecondFactors } from '@perennial/domain/users';
import { Log } from '@perennial/platform/observability';
import { Browser } from '../../pages/browser';
import type { Handout, Page } from '../../pages/page';
import { CredentialForms } from '../credential-forms';
import type { FormHandler, FormVisit } from '../credential-forms';
import { FactorForms } from '../factor-forms';
import { STAGES } from '../login-flow';
import { PasskeyPrompts } from '../passkey/passkey-prompts';
import { Reproof } from '../reproof';
import { RecoveryCodeSheet } from './recovery-code-sheet';
import { TotpForms } from './totp-forms';
import { eventFieldsOf } from '../../core/request/event-fields';

/** Where a user sets up an authenticator app, gets new recovery codes, or turns it off. Each takes the password and a code. */
@Injectable()
export class TotpPage implements Page {
  constructor(
    private readonly factors: SecondFactors,
    private readonly passkeys: Passkeys,
    private readonly prompts: PasskeyPrompts,
    private readonly shared: FactorForms,
    private readonly steps: TotpForms,
    private readonly reproof: Reproof,
    private readonly sheet: RecoveryCodeSheet,
    private readonly rule: SecondFactorRule,
    private readonly endAccess: EndAccess,
    private readonly forms: CredentialForms,
    private readonly browser: Browser,
    private readonly log: Log,
  ) {}

  show(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    return this.serve(request, reply, (visit) => this.render(visit));
  }

  submit(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    return this.serve(request, reply, async (visit) => {
      const problem = await this.reproof.problemIn(visit);
      if (problem) return this.render(visit, problem);
      return (await this.factors.hasApp(visit.holder.account)) ? this.manage(visit) : this.enrol(visit);
    });
  }

  insteadOf(handout: Handout, session: Session): Promise<string | undefined> {
    return this.sheet.insteadOf(handout, session);
  }

  private serve(request: FastifyRequest, reply: FastifyReply, handle: FormHandler): Promise<FastifyReply> {
    return this.forms.serve(request, reply, 'enrolment', async (visit) =>
      (await this.shared.proofDue(visit)) === 'login'
        ? this.reproof.signInAgain(request, reply, STAGES.enrolment)
        : handle(visit),
    );
  }

  private async enrol(visit: FormVisit): Promise<FastifyReply> {
    // The form is from before it was turned off, in another tab.
    if (['renew', 'remove'].includes(visit.form.get('action') ?? ''))
      return this.render(visit, 'already_off');
    const enrol = await this.steps.enrolmentIn(visit);
    if (!enrol)
      return this.render(
        visit,
        (await this.factors.hasApp(visit.holder.account)) ? 'already_on' : 'wrong_code',
      );
    try {
      return await this.steps.complete(visit, enrol);
    } catch (error) {
      if (error instanceof AlreadyEnrolledError) return this.render(visit, 'already_on');
      throw error;
    }
  }

  private async manage(visit: FormVisit): Promise<FastifyReply> {
    const action = visit.form.get('action');
    // Enter chooses neither button, and must not void the saved codes.
    if (action !== 'renew' && action !== 'remove')
      return this.render(visit, action === 'enrol' ? 'already_on' : 'no_action');
    const problem = await this.steps.problemWithCode(visit, visit.form.get('code'));
    if (problem) return this.render(visit, problem);
    if (action === 'remove') return this.remove(visit);
    const codes = await this.shared.renewRecoveryCodes(visit);
    return codes ? this.sheet.show(visit, codes, '/account') : this.render(visit, 'already_off');
  }

  private async remove(visit: FormVisit): Promise<FastifyReply> {
    const { request, reply, holder } = visit;
    const { account } = holder;
    const remove = await this.factors.removalOfApp(account);
    const topic = (await this.passkeys.of(account)).length > 0 ? 'app-removed' : 'second-factor-removed';
    await this.shared.endOtherBrowsers(visit, async (transaction) => {
      if (await remove(transaction)) await this.shared.tell(transaction, visit, topic);
    });
    const fields = { ...eventFieldsOf(request), user_name: account.username };
    if (await this.factors.isEnrolled(account)) {
      this.log.security('second_factor_removed', { ...fields, reason: 'The app only; passkeys remain' });
      return this.browser.goTo(request, reply, await this.forms.goOn(visit, {}, 'app_removed'));
    }
    this.log.security('second_factor_removed', fields);
    // One of whom it is demanded has no session until they have another.
    const binding = this.rule.demandsOf(account) ? 'login' : visit.binding;
    if ('sid' in holder && binding === 'login')
      await this.endAccess.end({ reach: 'session', session: holder });
    const methods = this.shared.methodsWithoutFactor(visit);
    return this.browser.goTo(
      request,
      reply,
      await this.forms.goOn({ ...visit, binding }, { methods }, 'factor_removed'),
    );
  }

  private async render(visit: FormVisit, problem?: string): Promise<FastifyReply> {
    const { account } = visit.holder;
    const passkeys = await this.passkeys.of(account);
    if (!(await this.factors.hasApp(account)))
      return this.forms.render(visit, 'totp', {
        problem,
        hasPasskeys: passkeys.length > 0,
        ...(visit.isRequired && this.prompts.toLink()),
        ...(await this.steps.newKey(visit)),
      });
    return this.forms.render(visit, 'totp-on', {
      problem,
      typed: problem === 'no_action' ? visit.form.get('code') : undefined,
      recoveryCodesLeft: await this.factors.recoveryCodesLeft(account),
      needsCode: await this.shared.needsCode(visit),
      isDemanded: this.rule.demandsOf(account) && !passkeys.some(({ works }) => works),
    });
  }
}
