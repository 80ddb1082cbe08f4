import { Injectable } from '@nestjs/common';
import type { Feature, OAuthServer } from '../core/feature';
import { AccountPage } from './account.page';

/** Where users look after their own account. */
@Injectable()
export class AccountFeature implements Feature {
  static readonly providers = [AccountPage];

  constructor(private readonly account: AccountPage) {}

  install({ pages }: OAuthServer): void {
    pages.set('/account', this.account);
  }
}
