import { Injectable } from '@nestjs/common';
import type { AccessToken } from '@perennial/domain/tokens';
import { errors } from '../core/errors';
import type { Grant, GrantRequest } from '../token/grant';

/** RFC 6749 4.3. */
@Injectable()
export class PasswordGrant implements Grant {
  readonly type = 'password';
  readonly parameterNames = ['username', 'password'];
  /** `authenticate` does it, with one count for this grant and the login page. */
  readonly throttleBy = false;

  async exchange(request: GrantRequest): Promise<AccessToken> {
    const { parameters } = request;
    const user = await request.authenticate(parameters.get('username'), parameters.get('password'));
    if (!user) throw errors.badCredentials();
    return request.issue(user);
  }
}
