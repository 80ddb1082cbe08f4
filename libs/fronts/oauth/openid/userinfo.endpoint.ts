import { Injectable } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { OPENID_SCOPE } from '@perennial/domain/clients';
import { Principals } from '@perennial/domain/access';
import { TokenChecker } from '@perennial/domain/tokens';
import { Users } from '@perennial/domain/users';
import { errors } from '../core/errors';
import type { JsonEndpoint } from '../core/json-endpoint';
import { bearerToken } from '../core/request/bearer-token';
import type { Parameters } from '../core/request/parameters';
import { Claims } from './claims';

/** OpenID Connect Core 5.3. */
@Injectable()
export class UserInfoEndpoint implements JsonEndpoint {
  constructor(
    private readonly checker: TokenChecker,
    private readonly users: Users,
    private readonly principals: Principals,
    private readonly claims: Claims,
  ) {}

  async handle(request: FastifyRequest, parameters: Parameters): Promise<string> {
    const check = await this.checker.check(bearerToken(request, parameters));
    if (check.status !== 'valid') throw errors.invalidBearerToken(check.status === 'expired');
    const { token, authentication } = check.stored;
    const { user, notes } = authentication;
    if (!user || !token.scope.includes(OPENID_SCOPE)) throw errors.insufficientScope(OPENID_SCOPE);
    const account = this.principals.isOtherKind(user) ? undefined : await this.users.find(user.name);
    // In an application's own tables, a name can pass to somebody else while the token lives.
    if (!account?.enabled || (notes.signIn?.subject ?? account.subject) !== account.subject)
      throw errors.invalidBearerToken();
    return JSON.stringify({ sub: account.subject, ...(await this.claims.of(user, account, token.scope)) });
  }
}
