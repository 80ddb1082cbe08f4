import { Injectable } from '@nestjs/common';
import { Settings } from '@perennial/platform/config';
import type { Feature, OAuthServer } from '../core/feature';
import { CheckTokenEndpoint } from './check-token.endpoint';
import { IntrospectionEndpoint } from './introspection.endpoint';
import { CHECK_TOKEN, INTROSPECTION, PUBLIC_CHECK_TOKEN } from './token-check.openapi';

/** How a resource server asks about a token. */
@Injectable()
export class TokenCheckFeature implements Feature {
  static readonly providers = [CheckTokenEndpoint, IntrospectionEndpoint];

  constructor(
    private readonly checkToken: CheckTokenEndpoint,
    private readonly introspection: IntrospectionEndpoint,
    private readonly settings: Settings,
  ) {}

  install({ endpoints, metadata }: OAuthServer): void {
    endpoints.set('/oauth/check_token', {
      endpoint: this.checkToken,
      description: this.settings.routes.checkTokenPublic ? PUBLIC_CHECK_TOKEN : CHECK_TOKEN,
      methods: ['GET', 'POST'],
      checksTokens: true,
    });
    endpoints.set('/oauth/introspect', {
      endpoint: this.introspection,
      description: INTROSPECTION,
      methods: ['POST'],
      checksTokens: true,
    });
    metadata.add('introspection', (issuer) => ({ introspection_endpoint: `${issuer}/oauth/introspect` }));
  }
}
