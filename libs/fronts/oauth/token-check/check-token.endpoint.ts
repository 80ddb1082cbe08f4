import { Injectable } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { isAdminScope } from '@perennial/domain/clients';
import { EventCounter } from '@perennial/domain/events';
import { TokenChecker } from '@perennial/domain/tokens';
import { Settings } from '@perennial/platform/config';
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
    private readonly settings: Settings,
    private readonly counter: EventCounter,
  ) {}

  async handle(request: FastifyRequest, parameters: Parameters): Promise<string> {
    const caller = await this.identify(request, parameters);
    const value = parameters.get('token');
    if (value === undefined) throw errors.missingToken();
    const check = await this.checker.check(value);
    this.counter.add('token_checked', check.status === 'valid' ? check.client.id : undefined);
    if (check.status === 'unknown') throw errors.unknownToken(check.reason);
    if (check.status !== 'valid') throw REFUSALS[check.status]();
    const { token, authentication } = check.stored;
    // Spring never had these. A self-registered client would learn of its user what `/oauth/me` keeps from it.
    if (caller === 'anybody' && (token.scope.some(isAdminScope) || check.client.settings.self_registered))
      throw errors.unknownToken('unknown');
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

  /** Spring's `permitAll()` comes after its Basic filter, so credentials that are sent must still be right. */
  private async identify(request: FastifyRequest, parameters: Parameters): Promise<'client' | 'anybody'> {
    if (!this.settings.routes.checkTokenPublic) {
      await this.authenticator.authenticateConfidential(request, parameters);
      return 'client';
    }
    if (!hasCredentials(request, parameters)) return 'anybody';
    const { client, isPublic } = await this.authenticator.authenticate(request, parameters);
    return isPublic || client.settings.self_registered ? 'anybody' : 'client';
  }
}

/** A `client_id` alone claims nothing, and gateways pass their caller's bearer token along. */
function hasCredentials({ headers }: FastifyRequest, parameters: Parameters): boolean {
  return (
    /^basic /i.test(headers.authorization ?? '') ||
    parameters.has('client_secret') ||
    parameters.has('client_assertion')
  );
}
