import { Injectable } from '@nestjs/common';
import { AccessPolicy, Confirmation } from '@perennial/domain/access';
import type { Proof } from '@perennial/domain/sessions';
import type { AccessToken } from '@perennial/domain/tokens';
import { errors } from '../core/errors';
import type { GrantRequest } from './grant';
import { GrantCompletion } from './grant-completion';
import type { TokenUser } from './grant-completion';
import { errorFor } from './refusals';

export type Asked = Pick<GrantRequest, 'client' | 'scope' | 'parameters' | 'address'>;

/** A login at the token endpoint, by the password grant or a custom one. There is no page here to meet a need on. */
@Injectable()
export class DirectLogin {
  constructor(
    private readonly policy: AccessPolicy,
    private readonly confirmation: Confirmation,
    private readonly completion: GrantCompletion,
  ) {}

  /** `named` is the user as the token is to have them, where a custom grant has a say in that. */
  async issue(
    { client, scope, parameters, address }: Asked,
    grantType: string,
    proof: Proof,
    named: TokenUser = proof.account,
  ): Promise<AccessToken> {
    const decision = await this.policy.decide({ ...proof, client, address, moment: 'login' });
    if (decision.outcome !== 'allow') throw errorFor(decision, errors.badCredentials);
    const authentication = this.completion.newAuthentication(client, scope, parameters, named);
    return this.completion.issue(client, grantType, authentication, {
      source: named.source,
      confirm: () => this.confirmation.ofLogin(proof.account),
    });
  }
}
