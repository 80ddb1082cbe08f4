import { Injectable } from '@nestjs/common';
import { GrantTypes } from '@perennial/domain/clients';
import type { Authentication } from '@perennial/domain/issued';
import { TokenChecker } from '@perennial/domain/tokens';
import type { Admitted, ResponseType } from '../authorize/authorization';
import type { Feature, OAuthServer } from '../core/feature';
import { requestedScope } from '../core/request/scope';
import { GrantCompletion } from '../token/grant-completion';
import { TokenAnswer } from '../token/token-answer';
import type { Fields } from '../token/token-json';

/** RFC 6749 4.2. */
@Injectable()
export class ImplicitFeature implements Feature, ResponseType {
  readonly grantType = 'implicit';
  readonly mode = 'fragment';
  readonly credential = 'access_token';

  constructor(
    private readonly grantTypes: GrantTypes,
    private readonly completion: GrantCompletion,
    private readonly answer: TokenAnswer,
    private readonly checker: TokenChecker,
  ) {}

  install({ responseTypes }: OAuthServer): void {
    responseTypes.set('token', this);
    this.grantTypes.add(this.grantType);
  }

  async respond(
    { client, scope, parameters, session, request }: Admitted,
    authentication: Authentication,
    confirm: () => Promise<void>,
  ): Promise<Fields> {
    const { source } = session.account;
    const token = await this.completion.issue(client, this.grantType, authentication, {
      source,
      confirm,
    });
    const fields = await this.answer.fieldsFor(request, { client, grantType: this.grantType, token });
    // RFC 6749 4.2.2: the scope is named only if it is not what was asked for.
    const isAsRequested = scope.length === requestedScope(client, parameters.get('scope')).length;
    return isAsRequested ? { ...fields, scope: undefined } : fields;
  }

  async canRepeat(token: string): Promise<boolean> {
    return (await this.checker.check(token)).status === 'valid';
  }
}
