import { Injectable } from '@nestjs/common';
import type { Feature, OAuthServer } from '../core/feature';
import { Attempts } from './attempts';
import { CredentialForms } from './credential-forms';
import { FactorForms } from './factor-forms';
import { LoginDetour } from './login-detour';
import { LoginFlow } from './login-flow';
import { LogoutPage } from './logout.page';
import { Reproof } from './reproof';
import { SessionCheck } from './session-check';

/** What all ways to sign in share, and signing out. */
@Injectable()
export class LoginFeature implements Feature {
  static readonly providers = [
    Attempts,
    CredentialForms,
    FactorForms,
    LoginDetour,
    LoginFlow,
    LogoutPage,
    Reproof,
    SessionCheck,
  ];

  constructor(private readonly logout: LogoutPage) {}

  install({ pages }: OAuthServer): void {
    pages.set('/logout', this.logout);
  }
}
