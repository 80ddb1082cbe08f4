import { Injectable } from '@nestjs/common';
import { Confirmation, SecondFactorRule, UpstreamLinks } from '@perennial/domain/access';
import { commitUnderLocks } from '@perennial/domain/issued';
import { hasSecondFactor } from '@perennial/domain/sessions';
import { PasskeyRefusedError, Passkeys } from '@perennial/domain/users';
import type { Passkey } from '@perennial/domain/users';
import { Database } from '@perennial/platform/database';
import type { Transaction } from '@perennial/platform/database';
import { Log } from '@perennial/platform/observability';
import { eventFieldsOf } from '../../core/request/event-fields';
import { CredentialForms } from '../credential-forms';
import type { FormVisit } from '../credential-forms';
import { FactorForms, firstFactorsIn } from '../factor-forms';
import type { MadePasskey } from './new-passkeys';
import { withPasskey } from './passkey.method';

/** Adds and removes a user's passkeys, once they have proved themselves again. Each may throw `PasskeyRefusedError`. */
@Injectable()
export class PasskeyChanges {
  constructor(
    private readonly database: Database,
    private readonly passkeys: Passkeys,
    private readonly confirmation: Confirmation,
    private readonly links: UpstreamLinks,
    private readonly rule: SecondFactorRule,
    private readonly steps: FactorForms,
    private readonly forms: CredentialForms,
    private readonly log: Log,
  ) {}

  /** Gives where the browser goes on to, and with their first factor the recovery codes. */
  async add(
    visit: FormVisit,
    made: MadePasskey,
    isFirst: boolean,
  ): Promise<{ onward: string; codes?: string[] }> {
    const { id, account, methods } = visit.holder;
    const add = await this.passkeys.additionOf(account, made.passkey);
    let codes: string[] | undefined;
    const change = async (transaction: Transaction): Promise<void> => {
      await this.confirmation.ofBrowser(transaction, id);
      codes = await add(transaction);
      await this.steps.tell(transaction, visit, 'passkey-added');
    };
    if (isFirst) await this.steps.endOtherBrowsers(visit, change);
    else await commitUnderLocks(this.database, [{ userName: account.username }], change);
    this.report(visit, 'passkey_added');
    if (codes) this.report(visit, 'second_factor_added');
    const proved = hasSecondFactor(methods) ? methods : withPasskey(made, methods);
    return { codes, onward: await this.forms.goOn(visit, { methods: proved }, 'passkey_added') };
  }

  /** Other browsers are signed out, as one may be on the lost device. Gives where this one goes on to. */
  async remove(visit: FormVisit, passkey: Passkey): Promise<string> {
    const { id, account } = visit.holder;
    const wasLastFactor = await this.steps.endOtherBrowsers(visit, async (transaction) => {
      await this.confirmation.ofBrowser(transaction, id);
      const removal = await this.passkeys.remove(transaction, account, passkey);
      if (
        !removal.left.some(({ signsInAlone }) => signsInAlone) &&
        !(await this.hasOtherWayIn(transaction, visit))
      )
        throw new PasskeyRefusedError('last_way_in');
      if (removal.wasLastFactor && this.rule.demandsOf(account)) throw new PasskeyRefusedError('last_factor');
      await this.steps.tell(transaction, visit, 'passkey-removed');
      return removal.wasLastFactor;
    });
    this.report(visit, 'passkey_removed');
    if (!wasLastFactor) return this.forms.goOn(visit, {}, 'passkey_removed');
    this.report(visit, 'second_factor_removed');
    return this.forms.goOn(visit, { methods: this.steps.methodsWithoutFactor(visit) }, 'factor_removed');
  }

  private async hasOtherWayIn(
    transaction: Transaction,
    { holder: { account, methods } }: FormVisit,
  ): Promise<boolean> {
    if (!account.lacksPassword || account.upstream) return true;
    // This login shows whether a provider that they have linked still lets them in.
    return firstFactorsIn(methods).length > 0 && this.links.isLinked(transaction, account);
  }

  private report(
    { request, holder }: FormVisit,
    event: `${'passkey' | 'second_factor'}_${'added' | 'removed'}`,
  ): void {
    this.log.security(event, { ...eventFieldsOf(request), user_name: holder.account.username });
  }
}
