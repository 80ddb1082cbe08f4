import { Injectable } from '@nestjs/common';
import type { Feature, OAuthServer } from '../../core/feature';
import { STAGES } from '../login-flow';
import { CodePage } from './code.page';
import { NEW_PHONE_PATH, NewPhonePage } from './new-phone.page';
import { RECOVERED_PATH, RecoveredPage } from './recovered.page';
import { RecoveryCodeSheet } from './recovery-code-sheet';
import { TotpForms } from './totp-forms';
import { TotpMethod } from './totp.method';
import { TotpPage } from './totp.page';

@Injectable()
export class TotpFeature implements Feature {
  static readonly providers = [
    TotpMethod,
    TotpForms,
    RecoveryCodeSheet,
    CodePage,
    RecoveredPage,
    TotpPage,
    NewPhonePage,
  ];

  constructor(
    private readonly code: CodePage,
    private readonly recovered: RecoveredPage,
    private readonly setUp: TotpPage,
    private readonly newPhone: NewPhonePage,
  ) {}

  install({ pages }: OAuthServer): void {
    pages
      .set(STAGES.second_factor, this.code)
      .set(RECOVERED_PATH, this.recovered)
      .set(STAGES.enrolment, this.setUp)
      .set(NEW_PHONE_PATH, this.newPhone);
  }
}
