import { Injectable } from '@nestjs/common';
import type { Feature, OAuthServer } from '../core/feature';
import { Attempts } from '../login/attempts';
import { Browser } from './browser';
import { LoginDetour } from '../login/login-detour';
import { LoginFlow, STAGES } from '../login/login-flow';
import { LoginPage } from '../login/password/login.page';
import { LogoutPage } from '../login/logout.page';
import { MESSAGES } from './messages';
import { Renderer } from './renderer';
import { CodePage } from '../login/totp/code.page';

/** Signing in and out, and what every page needs. */
@Injectable()
export class PagesFeature implements Feature {
  static readonly providers = [
    LoginPage,
    CodePage,
    LogoutPage,
    Attempts,
    Browser,
    LoginDetour,
    LoginFlow,
    Renderer,
  ];

  constructor(
    private readonly login: LoginPage,
    private readonly code: CodePage,
    private readonly logout: LogoutPage,
  ) {}

  install({ pages, metadata }: OAuthServer): void {
    pages.set('/login', this.login).set(STAGES.code, this.code).set('/logout', this.logout);
    metadata.add('languages', () => ({ ui_locales_supported: Object.keys(MESSAGES) }));
  }
}
