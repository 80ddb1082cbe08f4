import { Injectable } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { TokenChecker } from '@perennial/domain/tokens';
import { ClientAuthenticator } from '../core/client-authenticator';
import { errors } from '../core/errors';
import type { Parameters } from '../core/request/parameters';
import type { JsonEndpoint } from '../core/json-endpoint';
import { epochSeconds, toJson, unlessEmpty } from '../token/token-json';

const REFUSALS = {
  expired: errors.expiredToken,
  client_invalid: errors.tokenOfInvalidClient,
};

/** Spring's own forerunner of introspection, which `RemoteTokenServices` calls. */
@Injectable()
export class CheckTokenEndpoint implements JsonEndpoint {
  constructor(
    private readonly authenticator: ClientAuthenticator,
    private readonly checker: TokenChecker,
  ) {}

  async handle(request: FastifyRequest, parameters: Parameters): Promise<string> {
    await this.authenticator.authenticateConfidential(request, parameters);
    const value = parameters.get('token');
    if (value === undefined) throw errors.missingToken();
    const check = await this.checker.check(value);
    if (check.status === 'unknown') throw errors.unknownToken(check.reason);
    if (check.status !== 'valid') throw REFUSALS[check.status]();
    const { token, authentication } = check.stored;
    const { request: granted, user } = authentication;
    const fields = {
      user_name: user?.name,
      authorities: unlessEmpty((user ?? granted).authorities),
      scope: token.scope,
      exp: epochSeconds(token.expiresAt),
      // As in Spring, an application's extra fields can replace those above, but not those below.
      ...token.information.values,
      client_id: granted.clientId,
      aud: unlessEmpty(granted.resourceIds) ?? token.information.values.aud,
      active: true,
    };
    return toJson(fields, token);
  }
}
