import { Injectable } from '@nestjs/common';
import type { Feature, OAuthServer } from '../core/feature';
import { Browser } from './browser';
import { ErrorPage } from './error-page';
import { LongRedirects } from './long-redirects';
import { MESSAGES } from './messages';
import { Renderer } from './renderer';
import { RepeatedForms } from './repeated-forms';

/** What every page needs. */
@Injectable()
export class PagesFeature implements Feature {
  static readonly providers = [Browser, ErrorPage, LongRedirects, Renderer, RepeatedForms];

  install({ metadata }: OAuthServer): void {
    metadata.add('languages', () => ({ ui_locales_supported: Object.keys(MESSAGES) }));
  }
}
