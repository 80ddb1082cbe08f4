import { Injectable } from '@nestjs/common';
import type { Feature, OAuthServer } from '../core/feature';
import { ME, SIGN_OUT } from './bearer.openapi';
import { MeEndpoint } from './me.endpoint';
import { SignOutEndpoint } from './sign-out.endpoint';

/** The two controllers that Spring installations wrote for themselves, which an app calls with its token alone. */
@Injectable()
export class BearerFeature implements Feature {
  static readonly providers = [MeEndpoint, SignOutEndpoint];

  constructor(
    private readonly me: MeEndpoint,
    private readonly signOut: SignOutEndpoint,
  ) {}

  install({ endpoints }: OAuthServer): void {
    endpoints.set('/oauth/me', {
      endpoint: this.me,
      description: ME,
      methods: ['GET', 'POST'],
      cors: 'browser apps',
      checksTokens: true,
    });
    endpoints.set('/oauth/sign_out', {
      endpoint: this.signOut,
      description: SIGN_OUT,
      methods: ['POST', 'DELETE'],
      cors: 'browser apps',
    });
  }
}
