import { Injectable } from '@nestjs/common';
import { GrantTypes } from '@perennial/domain/clients';
import { Settings } from '@perennial/platform/config';
import type { Feature, OAuthServer } from '../core/feature';
import { DirectLogin } from './direct-login';
import { ExtraFields } from './extra-fields';
import { GrantCompletion } from './grant-completion';
import { GrantRequests } from './grant-requests';
import { standardFields, TokenAnswer } from './token-answer';
import { TokenEndpoint } from './token.endpoint';
import { TOKEN } from './token.openapi';
import { UserScopes } from './user-scopes';

@Injectable()
export class TokenFeature implements Feature {
  static readonly providers = [
    TokenEndpoint,
    TokenAnswer,
    GrantRequests,
    DirectLogin,
    GrantCompletion,
    ExtraFields,
    UserScopes,
  ];

  constructor(
    private readonly endpoint: TokenEndpoint,
    private readonly grantTypes: GrantTypes,
    private readonly settings: Settings,
  ) {}

  install({ endpoints, tokenAnswer, metadata }: OAuthServer): void {
    endpoints.set('/oauth/token', {
      endpoint: this.endpoint,
      description: TOKEN,
      methods: this.settings.routes.tokenMethods,
      cors: 'public clients',
    });
    tokenAnswer
      .add('standard fields', standardFields)
      // They are for the resource server, and no user has allowed a stranger to see them.
      .add('extra fields', ({ client, token }) =>
        client.settings.self_registered ? {} : token.information.values,
      );
    metadata.add('token', (issuer) => ({
      token_endpoint: `${issuer}/oauth/token`,
      grant_types_supported: this.grantTypes.all,
    }));
  }
}
