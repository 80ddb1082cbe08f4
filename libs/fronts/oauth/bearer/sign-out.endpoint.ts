import { Injectable } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { TokenRevoker } from '@perennial/domain/tokens';
import { Log } from '@perennial/platform/observability';
import type { JsonEndpoint } from '../core/json-endpoint';
import { bearerToken } from '../core/request/bearer-token';
import type { Parameters } from '../core/request/parameters';

/** Ends an access token and its refresh token, also if the first has expired. */
@Injectable()
export class SignOutEndpoint implements JsonEndpoint {
  constructor(
    private readonly revoker: TokenRevoker,
    private readonly log: Log,
  ) {}

  async handle(request: FastifyRequest, parameters: Parameters): Promise<string> {
    const ended = await this.revoker.revokeAccessToken(bearerToken(request, parameters));
    if (ended)
      this.log.security('token_revoked', {
        request_id: request.id,
        client_id: ended.request.clientId,
        user_name: ended.user?.name,
      });
    // An unknown token is no error: apps sign out when they get a 401, and would be stuck on another.
    return '{}';
  }
}
