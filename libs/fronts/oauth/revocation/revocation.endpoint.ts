import { Injectable } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { Log } from '@perennial/platform/observability';
import { TokenRevoker, TokenStore } from '@perennial/domain/tokens';
import { ClientAuthenticator } from '../core/client-authenticator';
import { errors } from '../core/errors';
import type { Feature, OAuthServer } from '../core/feature';
import type { Parameters } from '../core/request/parameters';
import type { JsonEndpoint } from '../core/json-endpoint';

/** RFC 7009. Both kinds are searched, so `token_type_hint` is not needed. */
@Injectable()
export class RevocationEndpoint implements JsonEndpoint, Feature {
  constructor(
    private readonly authenticator: ClientAuthenticator,
    private readonly tokens: TokenStore,
    private readonly revoker: TokenRevoker,
    private readonly log: Log,
  ) {}

  install({ endpoints, metadata }: OAuthServer): void {
    endpoints.set('/oauth/revoke', { endpoint: this, methods: ['POST'], cors: 'public clients' });
    metadata.add('revocation', (issuer) => ({ revocation_endpoint: `${issuer}/oauth/revoke` }));
  }

  async handle(request: FastifyRequest, parameters: Parameters): Promise<string> {
    const { client } = await this.authenticator.authenticate(request, parameters);
    const value = parameters.get('token');
    if (value === undefined) throw errors.missingToken();
    const stored =
      (await this.tokens.findAccessToken(value)) ??
      (await this.tokens.findRefreshToken(value)) ??
      // One that ended with its access token may have left logins that branched off it.
      this.tokens.readRowless?.(value) ??
      // It may have expired, or a removal may have come only half-way.
      (await this.tokens.findByRefreshToken(value));
    if (stored) {
      if (stored.authentication.request.clientId !== client.id) throw errors.tokenOfAnotherClient();
      await this.revoker.revoke(stored);
      this.log.security('token_revoked', {
        request_id: request.id,
        client_id: client.id,
        user_name: stored.authentication.user?.name,
      });
    } else {
      // A refresh may just have rotated it away, and must not outlive the revocation.
      const rotated = await this.tokens.findSpent(value);
      if (rotated?.login.clientId === client.id) await this.revoker.revokeLogin(rotated.login);
    }
    // RFC 7009 2.2: an unknown token is no error.
    return '{}';
  }
}
