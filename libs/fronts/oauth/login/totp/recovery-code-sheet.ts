import { Injectable } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import type { Session } from '@perennial/domain/sessions';
import { SecondFactors } from '@perennial/domain/users';
import type { Handout } from '../../pages/page';
import { noteHandout } from '../../pages/repeated-forms';
import { CredentialForms } from '../credential-forms';
import type { FormVisit } from '../credential-forms';
import { STAGES } from '../login-flow';
import { PASSKEYS_PATH } from '../passkey/passkey-prompts';

/** The button stays hidden without scripts. Over plain HTTP there is no `navigator.clipboard`. */
const COPY = `const button = document.getElementById('copy');
button.hidden = false;
button.onclick = async () => {
  const list = document.querySelector('.recovery-codes');
  try {
    await navigator.clipboard.writeText(list.innerText);
  } catch {
    getSelection().selectAllChildren(list);
    if (!document.execCommand('copy')) return;
  }
  button.textContent = button.dataset.done;
};`;

/** The page with new recovery codes. */
@Injectable()
export class RecoveryCodeSheet {
  constructor(
    private readonly factors: SecondFactors,
    private readonly forms: CredentialForms,
  ) {}

  show(visit: FormVisit, codes: string[], onward: string): FastifyReply {
    noteHandout(visit.request, { codes: codes.join(' ') });
    return this.forms.render(visit, 'recovery-codes', { codes, onward, script: COPY });
  }

  /** Codes that have been replaced since are not shown again. */
  async insteadOf({ codes = '' }: Handout, { account }: Session): Promise<string | undefined> {
    if (await this.factors.hasAnyRecoveryCode(account, codes.split(' '))) return undefined;
    const hasOnlyPasskeys = (await this.factors.isEnrolled(account)) && !(await this.factors.hasApp(account));
    return hasOnlyPasskeys ? PASSKEYS_PATH : STAGES.enrolment;
  }
}
