import { Injectable } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { AlreadyEnrolledError, Enrolments, keyUri, SecondFactors } from '@perennial/domain/users';
import { Confirmation, EndAccess, SecondFactorRule } from '@perennial/domain/access';
import type { Cause } from '@perennial/domain/access';
import { withMethod, withoutMethod } from '@perennial/domain/sessions';
import type { Session } from '@perennial/domain/sessions';
import { Settings } from '@perennial/platform/config';
import { Log } from '@perennial/platform/observability';
import { Attempts } from '../attempts';
import { Browser } from '../../pages/browser';
import type { Handout, Page } from '../../pages/page';
import { noteHandout } from '../../pages/repeated-forms';
import { CredentialForms } from '../credential-forms';
import type { FormVisit } from '../credential-forms';
import { TotpMethod } from './totp.method';

/** Where a user sets up a second factor, gets new recovery codes, or turns it off. Each takes the password and a code. */
@Injectable()
export class TotpPage implements Page {
  constructor(
    private readonly factors: SecondFactors,
    private readonly enrolments: Enrolments,
    private readonly totp: TotpMethod,
    private readonly rule: SecondFactorRule,
    private readonly confirmation: Confirmation,
    private readonly endAccess: EndAccess,
    private readonly forms: CredentialForms,
    private readonly attempts: Attempts,
    private readonly browser: Browser,
    private readonly settings: Settings,
    private readonly log: Log,
  ) {}

  show(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    return this.forms.serve(request, reply, 'enrolment', (visit) => this.render(visit));
  }

  submit(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    return this.forms.serve(request, reply, 'enrolment', async (visit) => {
      const { account } = visit.holder;
      const problem = await this.attempts.problemWithPassword(
        request,
        reply,
        account,
        visit.form.get('current_password'),
      );
      if (problem) return this.render(visit, problem);
      if (!(await this.factors.isEnrolled(account))) return this.enrol(visit);
      return visit.form.get('action') === 'enrol' ? this.render(visit, 'already_on') : this.manage(visit);
    });
  }

  async insteadOf({ codes = '' }: Handout, { account }: Session): Promise<string | undefined> {
    return (await this.factors.hasAnyRecoveryCode(account, codes.split(' '))) ? undefined : '/account/totp';
  }

  private showCodes(visit: FormVisit, codes: string[], onward: string): FastifyReply {
    noteHandout(visit.request, { codes: codes.join(' ') });
    return this.forms.render(visit, 'recovery-codes', { codes, onward });
  }

  private async enrol(visit: FormVisit): Promise<FastifyReply> {
    const { form, holder } = visit;
    const secret = await this.enrolments.secretFor(holder.id);
    const enrol = await this.factors.enrolmentOf(holder.account, secret, form.get('code') ?? '');
    if (!enrol)
      return this.render(
        visit,
        (await this.factors.isEnrolled(holder.account)) ? 'already_on' : 'wrong_code',
      );
    let codes: string[] = [];
    try {
      await this.endOtherBrowsers(visit, async (transaction) => {
        codes = await enrol(transaction);
        await this.confirmation.ofBrowser(transaction, holder.id);
      });
    } catch (error) {
      if (error instanceof AlreadyEnrolledError) return this.render(visit, 'already_on');
      throw error;
    }
    this.log.security('second_factor_added', { user_name: holder.account.username });
    await this.enrolments.end(holder.id);
    const onward = await this.forms.goOn(
      visit,
      { methods: withMethod(this.totp, holder.methods) },
      'factor_added',
    );
    return this.showCodes(visit, codes, onward);
  }

  private async manage(visit: FormVisit): Promise<FastifyReply> {
    const { request, reply, form, holder } = visit;
    const { account } = holder;
    const code = form.get('code');
    const isRight =
      code === undefined
        ? !(await this.needsCode(visit))
        : await this.attempts.make(request, reply, () => this.factors.verify(account, code));
    if (isRight !== true) return this.render(visit, isRight || 'wrong_code');
    if (form.get('action') !== 'remove') {
      const codes = await this.factors.renewRecoveryCodes(account);
      return codes ? this.showCodes(visit, codes, '/account') : this.render(visit);
    }
    await this.endOtherBrowsers(visit, await this.factors.removalOf(account));
    this.log.security('second_factor_removed', { user_name: account.username });
    // One of whom it is demanded has no session until they have another.
    const binding = this.rule.demandsOf(account) ? 'login' : visit.binding;
    if ('sid' in holder && binding === 'login')
      await this.endAccess.end({ reach: 'session', session: holder });
    return this.browser.goTo(
      request,
      reply,
      await this.forms.goOn(
        { ...visit, binding },
        { methods: withoutMethod(this.totp, holder.methods) },
        'factor_removed',
      ),
    );
  }

  private async endOtherBrowsers({ holder }: FormVisit, cause: Cause): Promise<void> {
    const { account } = holder;
    await this.endAccess.end(
      { reach: 'browsers', userName: account.username, account, spared: holder },
      cause,
    );
  }

  private async needsCode({ holder }: FormVisit): Promise<boolean> {
    return !('sid' in holder && (await this.factors.hasJustRecovered(holder.account, holder.signedInAt)));
  }

  private async render(visit: FormVisit, problem?: string): Promise<FastifyReply> {
    const { id, account } = visit.holder;
    if (await this.factors.isEnrolled(account)) {
      const recoveryCodesLeft = await this.factors.recoveryCodesLeft(account);
      return this.forms.render(visit, 'totp-on', {
        problem,
        recoveryCodesLeft,
        needsCode: await this.needsCode(visit),
        isDemanded: this.rule.demandsOf(account),
      });
    }
    const secret = await this.enrolments.secretFor(id);
    const uri = await keyUri(secret, this.settings.brandName, account.username);
    return this.forms.render(visit, 'totp', {
      problem,
      uri,
      secret: secret.replace(/.{4}(?=.)/g, '$& '),
      qrCode: await qrCodeOf(uri),
    });
  }
}

/** Undefined if a very long name leaves it no room. The key can still be typed. */
async function qrCodeOf(uri: string): Promise<string | undefined> {
  if (uri.length > 1000) return undefined;
  const { renderSVG } = await import('uqr');
  return `data:image/svg+xml;base64,${Buffer.from(renderSVG(uri, { border: 3 })).toString('base64')}`;
}
