import { Injectable } from '@nestjs/common';
import type { Feature, OAuthServer } from '../core/feature';
import { Attempts } from './attempts';
import { Browser } from './browser';
import { LoginDetour } from './login-detour';
import { LoginFlow, STEPS } from './login-flow';
import { LoginPage } from './login.page';
import { LogoutPage } from './logout.page';
import { MESSAGES } from './messages';
import { Renderer } from './renderer';
import { SecondStepPage } from './second-step.page';

/** Signing in and out, and what every page needs. */
@Injectable()
export class PagesFeature implements Feature {
  static readonly providers = [
    LoginPage,
    SecondStepPage,
    LogoutPage,
    Attempts,
    Browser,
    LoginDetour,
    LoginFlow,
    Renderer,
  ];

  constructor(
    private readonly login: LoginPage,
    private readonly secondStep: SecondStepPage,
    private readonly logout: LogoutPage,
  ) {}

  install({ pages, metadata }: OAuthServer): void {
    pages.set('/login', this.login).set(STEPS.code, this.secondStep).set('/logout', this.logout);
    metadata.add('languages', () => ({ ui_locales_supported: Object.keys(MESSAGES) }));
  }
}
