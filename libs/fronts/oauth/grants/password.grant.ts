import { Injectable } from '@nestjs/common';
import type { AccessToken } from '@perennial/domain/tokens';
import { errors } from '../core/errors';
import { PasswordMethod } from '../login/password/password.method';
import { DirectLogin } from '../token/direct-login';
import type { Grant, GrantRequest } from '../token/grant';

/** RFC 6749 4.3. */
@Injectable()
export class PasswordGrant implements Grant {
  readonly type = 'password';
  readonly parameterNames = ['username', 'password'];
  /** `PasswordCheck` does it, with one count for this grant and the login page. */
  readonly throttleBy = false;

  constructor(
    private readonly password: PasswordMethod,
    private readonly login: DirectLogin,
  ) {}

  async exchange(request: GrantRequest): Promise<AccessToken> {
    const { client, parameters, address } = request;
    const proof = await this.password.prove(
      parameters.get('username') ?? '',
      parameters.get('password') ?? '',
      address,
      { clientId: client.id, parameters },
    );
    if (!proof) throw errors.badCredentials();
    return this.login.issue(request, this.type, proof);
  }
}
