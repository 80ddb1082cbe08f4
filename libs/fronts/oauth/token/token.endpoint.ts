import { Injectable } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { isAdminScope } from '@perennial/domain/clients';
import type { Client } from '@perennial/domain/clients';
import { SecondFactors, Users } from '@perennial/domain/users';
import type { AccessToken } from '@perennial/domain/tokens';
import { Throttle } from '@perennial/platform/throttle';
import type { Account, User } from '@perennial/domain/users';
import { ClientAuthenticator } from '../core/client-authenticator';
import type { Caller } from '../core/client-authenticator';
import { errors, OAuthError } from '../core/errors';
import type { Grant, GrantRequest } from './grant';
import { OAuthServer } from '../core/feature';
import { GrantCompletion } from './grant-completion';
import { requestedResources } from '../core/request/audience';
import { callerAddress } from '../core/request/caller-address';
import type { Parameters } from '../core/request/parameters';
import { requestedScope, scopeOrDefault } from '../core/request/scope';
import type { JsonEndpoint } from '../core/json-endpoint';
import { TokenAnswer } from './token-answer';
import { toJson } from './token-json';

@Injectable()
export class TokenEndpoint implements JsonEndpoint {
  constructor(
    private readonly authenticator: ClientAuthenticator,
    private readonly server: OAuthServer,
    private readonly completion: GrantCompletion,
    private readonly users: Users,
    private readonly factors: SecondFactors,
    private readonly throttle: Throttle,
    private readonly answer: TokenAnswer,
  ) {}

  async handle(request: FastifyRequest, parameters: Parameters): Promise<string> {
    const caller = await this.authenticator.authenticate(request, parameters);
    const requested = requestedScope(caller.client, parameters.get('scope'));
    const grant = this.pickGrant(caller.client, parameters.get('grant_type'));
    const scope = grant.inheritsScope ? requested : scopeOrDefault(caller.client, requested);
    const grantRequest = this.grantRequest(caller, grant, parameters, scope, callerAddress(request));
    const token = await (grant.throttleBy === false
      ? grant.exchange(grantRequest)
      : this.throttled(grant, grantRequest));
    // A request can wait long in a queue, and must not outlast the end of a leaked secret's tokens. That takes a
    // second, for the sake of cached rows; admin power is not given even for so long.
    await caller.confirm?.({ uncached: token.scope.some(isAdminScope) });
    return toJson(
      await this.answer.fieldsFor({ client: caller.client, grantType: grant.type, token }),
      token,
    );
  }

  private pickGrant(client: Client, type: string | undefined): Grant {
    if (type === undefined) throw errors.missingGrantType();
    if (type === 'implicit') throw errors.implicitAtTokenEndpoint(client);
    const grant = this.server.grants.get(type);
    if (!grant) throw errors.unsupportedGrantType();
    if (!client.grantTypes.includes(type)) throw errors.unauthorizedGrantType(client);
    return grant;
  }

  private grantRequest(
    { client, isPublic }: Caller,
    grant: Grant,
    parameters: Parameters,
    scope: readonly string[],
    address: string,
  ): GrantRequest {
    const resources = requestedResources(client, parameters);
    let found: Account | undefined;
    const findUser = async (name: string): Promise<User | undefined> => {
      found = await this.users.lookUp(name);
      return found?.enabled ? found : undefined;
    };
    const issue = async (user: User | null): Promise<AccessToken> => {
      const account = user && user.username === found?.username ? found : undefined;
      // A grant may have put the user together itself.
      const known = account ?? (user && (await this.users.find(user.username)));
      if (user && grant.satisfiesSecondFactor !== true)
        await this.refuseSecondFactorUser(user, known ?? undefined);
      if (known?.mustChangePassword) throw errors.passwordChangeNeeded();
      const whole = user && {
        ...user,
        attributes: user.attributes ?? known?.attributes,
        subject: known?.subject,
      };
      const authentication = this.completion.newAuthentication(client, scope, parameters, whole);
      return this.completion.issue(
        client,
        grant.type,
        authentication,
        account && (() => this.users.assertUnchanged(account)),
      );
    };
    return { client, isPublic, parameters, scope, resources, address, findUser, issue };
  }

  private async refuseSecondFactorUser(user: User, known: Account | undefined): Promise<void> {
    // The grant may have spelled the name as it was typed, and given authorities of its own.
    const account = known ?? (await this.users.lookUp(user.username));
    if (this.factors.isDemandedOf(user) || (await this.factors.stateOf(account ?? user)) !== 'none')
      throw errors.secondFactorNeeded();
  }

  private async throttled(grant: Grant, request: GrantRequest): Promise<AccessToken> {
    const whose = grant.throttleBy
      ? (request.parameters.get(grant.throttleBy) ?? '').trim().toLowerCase()
      : undefined;
    const subject =
      whose === undefined ? [grant.type, request.client.id, request.address] : [grant.type, whose];

    const attempt = async (): Promise<AccessToken | OAuthError> => {
      try {
        return await grant.exchange(request);
      } catch (error) {
        if (error instanceof OAuthError && error.error === 'invalid_grant') return error;
        throw error;
      }
    };
    const outcome = await this.throttle.guard(
      subject,
      request.address,
      attempt,
      (result) => result instanceof OAuthError,
    );
    if (outcome instanceof OAuthError) throw outcome;
    return outcome;
  }
}
