import { Injectable } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { Confirmation } from '@perennial/domain/access';
import { withMethod } from '@perennial/domain/sessions';
import { Enrolments, keyUri, SecondFactors } from '@perennial/domain/users';
import type { Enrolment } from '@perennial/domain/users';
import { Settings } from '@perennial/platform/config';
import { Log } from '@perennial/platform/observability';
import { CredentialForms } from '../credential-forms';
import type { FormVisit } from '../credential-forms';
import { FactorForms } from '../factor-forms';
import { RecoveryCodeSheet } from './recovery-code-sheet';
import { TOTP_METHOD } from './totp.method';
import { eventFieldsOf } from '../../core/request/event-fields';

/** What a user scans or types into their app. */
interface ShownKey {
  readonly uri: string;
  readonly secret: string;
  readonly qrCode?: string;
}

/** The steps that setting up a second factor, changing it and moving it share. */
@Injectable()
export class TotpForms {
  constructor(
    private readonly factors: SecondFactors,
    private readonly enrolments: Enrolments,
    private readonly confirmation: Confirmation,
    private readonly steps: FactorForms,
    private readonly forms: CredentialForms,
    private readonly sheet: RecoveryCodeSheet,
    private readonly settings: Settings,
    private readonly log: Log,
  ) {}

  async newKey({ holder }: FormVisit): Promise<ShownKey> {
    const secret = await this.enrolments.secretFor(holder.id);
    const uri = await keyUri(secret, this.settings.brandName, holder.account.username);
    return { uri, secret: secret.replace(/.{4}(?=.)/g, '$& '), qrCode: await qrCodeOf(uri) };
  }

  /** Undefined if the form's code is not of the new key. */
  async enrolmentIn({ holder, form }: FormVisit): Promise<Enrolment | undefined> {
    const secret = await this.enrolments.secretFor(holder.id);
    return this.factors.enrolmentOf(holder.account, secret, form.get('code') ?? '');
  }

  /** Stores the new factor, and shows its recovery codes. */
  async complete(visit: FormVisit, enrol: Enrolment): Promise<FastifyReply> {
    const { holder } = visit;
    const codes = await this.steps.endOtherBrowsers(visit, async (transaction) => {
      const made = await enrol(transaction);
      await this.confirmation.ofBrowser(transaction, holder.id);
      await this.steps.tell(transaction, visit, 'second-factor-added');
      return made;
    });
    this.log.security('second_factor_added', {
      ...eventFieldsOf(visit.request),
      user_name: holder.account.username,
    });
    await this.enrolments.end(holder.id);
    const methods = withMethod(TOTP_METHOD, holder.methods);
    return this.sheet.show(visit, codes, await this.forms.goOn(visit, { methods }, 'factor_added'));
  }

  async problemWithCode(
    visit: FormVisit,
    code: string | undefined,
  ): Promise<'code_needed' | 'wrong_code' | 'throttled' | undefined> {
    if (code !== undefined) return this.steps.problemWithCode(visit, code);
    return (await this.steps.needsCode(visit)) ? 'code_needed' : undefined;
  }
}

/** Undefined if a very long name leaves it no room. The key can still be typed. */
async function qrCodeOf(uri: string): Promise<string | undefined> {
  if (uri.length > 1000) return undefined;
  const { renderSVG } = await import('uqr');
  return `data:image/svg+xml;base64,${Buffer.from(renderSVG(uri, { border: 3 })).toString('base64')}`;
}
