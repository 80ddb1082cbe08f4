import { Injectable } from '@nestjs/common';
import type { Feature, OAuthServer } from '../../core/feature';
import { STAGES } from '../login-flow';
import { CodePage } from './code.page';
import { TotpMethod } from './totp.method';
import { TotpPage } from './totp.page';

@Injectable()
export class TotpFeature implements Feature {
  static readonly providers = [TotpMethod, CodePage, TotpPage];

  constructor(
    private readonly code: CodePage,
    private readonly setUp: TotpPage,
  ) {}

  install({ pages }: OAuthServer): void {
    pages.set(STAGES.second_factor, this.code).set(STAGES.enrolment, this.setUp);
  }
}
