import { Injectable } from '@nestjs/common';
import { Settings } from '@perennial/platform/config';
import type { Feature, OAuthServer } from '../core/feature';
import { ME, SIGN_OUT, SIGN_OUT_BY_PARAMETER } from './bearer.openapi';
import { MeEndpoint } from './me.endpoint';
import { SignOutEndpoint } from './sign-out.endpoint';

/** The two controllers that Spring installations wrote for themselves, which an app calls with its token alone. */
@Injectable()
export class BearerFeature implements Feature {
  static readonly providers = [MeEndpoint, SignOutEndpoint];

  constructor(
    private readonly me: MeEndpoint,
    private readonly signOut: SignOutEndpoint,
    private readonly settings: Settings,
  ) {}

  install({ endpoints }: OAuthServer): void {
    endpoints.set('/oauth/me', {
      endpoint: this.me,
      description: ME,
      methods: ['GET', 'POST'],
      cors: 'browser apps',
      checksTokens: true,
    });
    const { signOutByParameter } = this.settings.routes;
    endpoints.set('/oauth/sign_out', {
      endpoint: this.signOut,
      description: signOutByParameter ? SIGN_OUT_BY_PARAMETER : SIGN_OUT,
      // Such controllers often took a GET. No cookie counts here, so no other site can forge one.
      methods: signOutByParameter ? ['GET', 'POST', 'DELETE'] : ['POST', 'DELETE'],
      cors: 'browser apps',
    });
  }
}
