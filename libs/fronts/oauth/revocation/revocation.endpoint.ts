import { Injectable } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { Log } from '@perennial/platform/observability';
import { TokenRevoker } from '@perennial/domain/tokens';
import { ClientAuthenticator } from '../core/client-authenticator';
import { errors } from '../core/errors';
import type { Feature, OAuthServer } from '../core/feature';
import type { Parameters } from '../core/request/parameters';
import type { JsonEndpoint } from '../core/json-endpoint';
import { eventFieldsOf } from '../core/request/event-fields';
import { REVOCATION } from './revocation.openapi';

/** RFC 7009. Both kinds are searched, so `token_type_hint` is not needed. */
@Injectable()
export class RevocationEndpoint implements JsonEndpoint, Feature {
  constructor(
    private readonly authenticator: ClientAuthenticator,
    private readonly revoker: TokenRevoker,
    private readonly log: Log,
  ) {}

  install({ endpoints, metadata }: OAuthServer): void {
    endpoints.set('/oauth/revoke', {
      endpoint: this,
      description: REVOCATION,
      methods: ['POST'],
      cors: 'public clients',
    });
    metadata.add('revocation', (issuer) => ({ revocation_endpoint: `${issuer}/oauth/revoke` }));
  }

  async handle(request: FastifyRequest, parameters: Parameters): Promise<string> {
    const { client } = await this.authenticator.authenticate(request, parameters);
    const value = parameters.get('token');
    if (value === undefined) throw errors.missingToken();
    const outcome = await this.revoker.revokeForClient(client.id, value);
    if (outcome.status === 'of another client') throw errors.tokenOfAnotherClient();
    if (outcome.status === 'revoked')
      this.log.security('token_revoked', {
        ...eventFieldsOf(request),
        client_id: client.id,
        user_name: outcome.authentication.user?.name,
      });
    // RFC 7009 2.2: an unknown token is no error.
    return '{}';
  }
}
