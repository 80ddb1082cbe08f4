import { Injectable } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { Log } from '@perennial/observability';
import { AccessTokenStore, RefreshTokenStore, SpentGrants, TokenRevoker } from '@perennial/tokens';
import { ClientAuthenticator } from '../client-authentication/client-authenticator';
import { errors } from '../errors';
import type { Parameters } from '../request/parameters';
import type { JsonEndpoint } from './json-endpoint';

/** RFC 7009. Both tables are searched, so `token_type_hint` is not needed. */
@Injectable()
export class RevocationEndpoint implements JsonEndpoint {
  constructor(
    private readonly authenticator: ClientAuthenticator,
    private readonly accessTokens: AccessTokenStore,
    private readonly refreshTokens: RefreshTokenStore,
    private readonly spentGrants: SpentGrants,
    private readonly revoker: TokenRevoker,
    private readonly log: Log,
  ) {}

  async handle(request: FastifyRequest, parameters: Parameters): Promise<string> {
    const { client } = await this.authenticator.authenticate(request, parameters);
    const value = parameters.get('token');
    if (value === undefined) throw errors.missingToken();
    const stored =
      (await this.accessTokens.findByValue(value)) ?? (await this.refreshTokens.findByValue(value));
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
      const rotated = await this.spentGrants.find('refresh_token', value);
      if (rotated?.login.clientId === client.id) await this.revoker.revokeAll(rotated.login);
    }
    // RFC 7009 2.2: an unknown token is no error.
    return '{}';
  }
}
