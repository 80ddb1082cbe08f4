import { Injectable } from '@nestjs/common';
import { EndAccess } from '@perennial/domain/access';
import { hasSecondFactor, withMethod, withoutMethod } from '@perennial/domain/sessions';
import { SecondFactors, UserMail } from '@perennial/domain/users';
import type { NoticeTopic } from '@perennial/domain/users';
import type { Transaction } from '@perennial/platform/database';
import { eventFieldsOf } from '../core/request/event-fields';
import { textFor } from '../pages/messages';
import { Attempts } from './attempts';
import type { FormVisit } from './credential-forms';
import { hasPasskey, PASSKEY_METHODS } from './passkey/passkey.method';
import { PasswordMethod } from './password/password.method';
import { isRecent } from './reproof';
import { TOTP_METHOD } from './totp/totp.method';

/** What is left of a login's methods without codes and passkeys. */
export function firstFactorsIn(methods: readonly string[]): readonly string[] {
  return [TOTP_METHOD, ...Object.values(PASSKEY_METHODS)].reduce(
    (left, each) => withoutMethod(each, left),
    methods,
  );
}

/** The steps that changes to an authenticator app and to passkeys share. */
@Injectable()
export class FactorForms {
  constructor(
    private readonly factors: SecondFactors,
    private readonly password: PasswordMethod,
    private readonly endAccess: EndAccess,
    private readonly attempts: Attempts,
    private readonly mail: UserMail,
  ) {}

  /** What somebody who has a factor owes besides `Reproof`, so that a cookie and the password change none. */
  async proofDue(visit: FormVisit): Promise<'code' | 'login' | undefined> {
    const { account, methods } = visit.holder;
    if (await this.factors.hasApp(account)) return (await this.needsCode(visit)) ? 'code' : undefined;
    if (hasSecondFactor(methods) && isRecent(visit.request, visit.holder)) return undefined;
    return (await this.factors.isEnrolled(account)) ? 'login' : undefined;
  }

  /** Not after a login that may have been made because the phone is lost. */
  async needsCode({ request, holder }: FormVisit): Promise<boolean> {
    if (!('sid' in holder)) return true;
    if (hasPasskey(holder.methods) && isRecent(request, holder)) return false;
    return !(await this.factors.hasJustRecovered(holder.account, holder.signedInAt));
  }

  /** Spends a code of the factor that they have now. */
  async problemWithCode(
    { request, reply, holder }: FormVisit,
    code: string,
  ): Promise<'wrong_code' | 'throttled' | undefined> {
    const isRight = await this.attempts.make(request, reply, () =>
      this.factors.verify(holder.account, code, eventFieldsOf(request)),
    );
    return isRight === true ? undefined : isRight || 'wrong_code';
  }

  /** Undefined if they have no factor any more. */
  renewRecoveryCodes(visit: FormVisit): Promise<string[] | undefined> {
    return this.factors.renewRecoveryCodes(visit.holder.account, (transaction) =>
      this.tell(transaction, visit, 'recovery-codes-renewed'),
    );
  }

  /** For a session whose user has just removed their last. One who came by a passkey has given their password for that. */
  methodsWithoutFactor({ holder }: FormVisit): readonly string[] {
    const left = firstFactorsIn(holder.methods);
    return left.length > 0 ? left : withMethod(this.password);
  }

  /** Commits the change with that, and gives its result. */
  async endOtherBrowsers<T>(
    { holder }: FormVisit,
    change: (transaction: Transaction) => Promise<T>,
  ): Promise<T> {
    const { account } = holder;
    let result: T | undefined;
    await this.endAccess.end(
      { reach: 'browsers', userName: account.username, account, spared: holder },
      async (transaction) => (result = await change(transaction)),
    );
    return result as T;
  }

  tell(transaction: Transaction, { request, holder }: FormVisit, topic: NoticeTopic): Promise<void> {
    return this.mail.tell(transaction, topic, [holder.account], textFor(request).language);
  }
}
