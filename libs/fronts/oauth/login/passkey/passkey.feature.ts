import { Injectable } from '@nestjs/common';
import { Passkeys, SecondFactors } from '@perennial/domain/users';
import type { Feature, OAuthServer } from '../../core/feature';
import { ChallengePage } from './challenge.page';
import { NewPasskeys } from './new-passkeys';
import { PasskeyChanges } from './passkey-changes';
import { PasskeyLoginPage } from './passkey-login.page';
import { CHALLENGE_PATH, PasskeyPrompts, PASSKEYS_PATH } from './passkey-prompts';
import { PasskeyMethod } from './passkey.method';
import { PasskeysPage } from './passkeys.page';

@Injectable()
export class PasskeyFeature implements Feature {
  static readonly providers = [
    PasskeyMethod,
    PasskeyPrompts,
    NewPasskeys,
    PasskeyChanges,
    ChallengePage,
    PasskeyLoginPage,
    PasskeysPage,
  ];

  constructor(
    private readonly passkeys: Passkeys,
    private readonly factors: SecondFactors,
    private readonly prompts: PasskeyPrompts,
    private readonly challenge: ChallengePage,
    private readonly login: PasskeyLoginPage,
    private readonly manage: PasskeysPage,
  ) {}

  install({ pages, loginPage, accountPage }: OAuthServer): void {
    pages
      .set('/login/passkey', this.login)
      .set(CHALLENGE_PATH, this.challenge)
      .set(PASSKEYS_PATH, this.manage);
    loginPage.add('passkey', async () => ((await this.passkeys.areInUse()) ? this.prompts.toSignIn() : {}));
    accountPage.add('passkeys', async ({ session: { account } }) => {
      const passkeyCount = (await this.passkeys.of(account)).length;
      if (passkeyCount === 0) return this.prompts.toLink();
      return { passkeyCount, lacksApp: !(await this.factors.hasApp(account)) };
    });
  }
}
