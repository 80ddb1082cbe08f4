import { Injectable } from '@nestjs/common';
import { Users } from '@perennial/domain/users';
import type { Feature, OAuthServer } from '../core/feature';
import { STAGES } from '../login/login-flow';
import { AccountPage } from './account.page';
import { CredentialForms } from './credential-forms';
import { PasswordPage } from './password.page';
import { TotpPage } from './totp.page';

/** Where users look after their own account. */
@Injectable()
export class AccountFeature implements Feature {
  static readonly providers = [AccountPage, CredentialForms, PasswordPage, TotpPage];

  constructor(
    private readonly account: AccountPage,
    private readonly password: PasswordPage,
    private readonly totp: TotpPage,
    private readonly users: Users,
  ) {}

  install({ pages }: OAuthServer): void {
    pages.set('/account', this.account).set(STAGES.enrol, this.totp);
    if (this.users.areBuiltIn) pages.set(STAGES.password, this.password);
  }
}
