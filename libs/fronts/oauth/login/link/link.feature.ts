import { Injectable } from '@nestjs/common';
import { ResetRequests } from '@perennial/domain/access';
import { LINK_PATH, Users } from '@perennial/domain/users';
import type { Feature, OAuthServer } from '../../core/feature';
import { withNext } from '../login-detour';
import { FORGOT_PATH, ForgotPage } from './forgot.page';
import { LinkPage } from './link.page';
import { PasskeyInvitation } from './passkey-invitation';

/** Invitations and forgotten passwords, for built-in users. */
@Injectable()
export class LinkFeature implements Feature {
  static readonly providers = [LinkPage, PasskeyInvitation, ForgotPage];

  constructor(
    private readonly link: LinkPage,
    private readonly forgot: ForgotPage,
    private readonly users: Users,
    private readonly resets: ResetRequests,
  ) {}

  install({ pages, loginPage }: OAuthServer): void {
    if (this.users.anySource('isManagedHere')) pages.set(LINK_PATH, this.link);
    if (!this.resets.areTaken) return;
    pages.set(FORGOT_PATH, this.forgot);
    loginPage.add('forgot', ({ next }) => ({ forgot: withNext(FORGOT_PATH, next) }));
  }
}
