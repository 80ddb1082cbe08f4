import { Injectable } from '@nestjs/common';
import type { Feature, OAuthServer } from '../core/feature';
import { CheckTokenEndpoint } from './check-token.endpoint';
import { IntrospectionEndpoint } from './introspection.endpoint';
import { CHECK_TOKEN, INTROSPECTION } from './token-check.openapi';

/** How a resource server asks about a token. */
@Injectable()
export class TokenCheckFeature implements Feature {
  static readonly providers = [CheckTokenEndpoint, IntrospectionEndpoint];

  constructor(
    private readonly checkToken: CheckTokenEndpoint,
    private readonly introspection: IntrospectionEndpoint,
  ) {}

  install({ endpoints, metadata }: OAuthServer): void {
    endpoints.set('/oauth/check_token', {
      endpoint: this.checkToken,
      description: CHECK_TOKEN,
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
