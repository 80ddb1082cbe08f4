import { Injectable } from '@nestjs/common';
import { SecondFactors, Users } from '@perennial/domain/users';
import type { AccessToken } from '@perennial/domain/tokens';
import { errors } from '../core/errors';
import type { Grant, GrantRequest } from '../token/grant';
import { GrantCompletion } from '../token/grant-completion';

/** RFC 6749 4.3. */
@Injectable()
export class PasswordGrant implements Grant {
  readonly type = 'password';
  /** `Users` does it, with one count for this grant and the login page. */
  readonly throttleBy = false;

  constructor(
    private readonly users: Users,
    private readonly factors: SecondFactors,
    private readonly completion: GrantCompletion,
  ) {}

  async exchange({ client, scope, parameters, address }: GrantRequest): Promise<AccessToken> {
    const result = await this.users.authenticate(
      parameters.get('username') ?? '',
      parameters.get('password') ?? '',
      address,
    );
    if ('failure' in result)
      throw result.failure === 'disabled' ? errors.userDisabled() : errors.badCredentials();
    if ((await this.factors.stateOf(result.account)) !== 'none') throw errors.secondFactorNeeded();
    if (result.account.mustChangePassword) throw errors.passwordChangeNeeded();
    const authentication = this.completion.newAuthentication(client, scope, parameters, result.account);
    return this.completion.issue(client, this.type, authentication, () =>
      this.users.assertUnchanged(result.account),
    );
  }
}
