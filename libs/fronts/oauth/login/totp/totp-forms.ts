import { Injectable } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { Confirmation, EndAccess } from '@perennial/domain/access';
import type { Cause } from '@perennial/domain/access';
import { withMethod } from '@perennial/domain/sessions';
import { Enrolments, keyUri, SecondFactors, UserMail } from '@perennial/domain/users';
import type { Enrolment, NoticeTopic } from '@perennial/domain/users';
import { Settings } from '@perennial/platform/config';
import type { Transaction } from '@perennial/platform/database';
import { Log } from '@perennial/platform/observability';
import { textFor } from '../../pages/messages';
import { Attempts } from '../attempts';
import { CredentialForms } from '../credential-forms';
import type { FormVisit } from '../credential-forms';
import { RecoveryCodeSheet } from './recovery-code-sheet';
import { TotpMethod } from './totp.method';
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
    private readonly totp: TotpMethod,
    private readonly confirmation: Confirmation,
    private readonly endAccess: EndAccess,
    private readonly forms: CredentialForms,
    private readonly sheet: RecoveryCodeSheet,
    private readonly attempts: Attempts,
    private readonly mail: UserMail,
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
    let codes: string[] = [];
    await this.endOtherBrowsers(visit, async (transaction) => {
      codes = await enrol(transaction);
      await this.confirmation.ofBrowser(transaction, holder.id);
      await this.tell(transaction, visit, 'second-factor-added');
    });
    this.log.security('second_factor_added', {
      ...eventFieldsOf(visit.request),
      user_name: holder.account.username,
    });
    await this.enrolments.end(holder.id);
    const methods = withMethod(this.totp, holder.methods);
    return this.sheet.show(visit, codes, await this.forms.goOn(visit, { methods }, 'factor_added'));
  }

  async endOtherBrowsers({ holder }: FormVisit, cause: Cause): Promise<void> {
    const { account } = holder;
    await this.endAccess.end(
      { reach: 'browsers', userName: account.username, account, spared: holder },
      cause,
    );
  }

  tell(transaction: Transaction, { request, holder }: FormVisit, topic: NoticeTopic): Promise<void> {
    return this.mail.tell(transaction, topic, [holder.account], textFor(request).language);
  }

  async needsCode({ holder }: FormVisit): Promise<boolean> {
    return !('sid' in holder && (await this.factors.hasJustRecovered(holder.account, holder.signedInAt)));
  }

  /** Spends a code of the factor that they have now. */
  async problemWithCode(
    visit: FormVisit,
    code: string | undefined,
  ): Promise<'code_needed' | 'wrong_code' | 'throttled' | undefined> {
    const { request, reply, holder } = visit;
    if (code === undefined) return (await this.needsCode(visit)) ? 'code_needed' : undefined;
    const isRight = await this.attempts.make(request, reply, () =>
      this.factors.verify(holder.account, code, eventFieldsOf(request)),
    );
    return isRight === true ? undefined : isRight || 'wrong_code';
  }
}

/** Undefined if a very long name leaves it no room. The key can still be typed. */
async function qrCodeOf(uri: string): Promise<string | undefined> {
  if (uri.length > 1000) return undefined;
  const { renderSVG } = await import('uqr');
  return `data:image/svg+xml;base64,${Buffer.from(renderSVG(uri, { border: 3 })).toString('base64')}`;
}
