import { Inject, Injectable, Optional } from '@nestjs/common';
import { OperatorError } from '@perennial/config';
import { AuthorizationCodeGrant } from './authorization-code.grant';
import { ClientCredentialsGrant } from './client-credentials.grant';
import { CUSTOM_GRANTS } from './grant';
import type { Grant } from './grant';
import { PasswordGrant } from './password.grant';
import { RefreshTokenGrant } from './refresh-token.grant';

export const BUILT_IN_GRANTS = [
  AuthorizationCodeGrant,
  ClientCredentialsGrant,
  PasswordGrant,
  RefreshTokenGrant,
];
export const BUILT_IN_GRANT_LIST = Symbol('built-in grants');

@Injectable()
export class GrantRegistry {
  private readonly grants = new Map<string, Grant>();

  constructor(
    @Inject(BUILT_IN_GRANT_LIST) builtIn: Grant[],
    @Optional() @Inject(CUSTOM_GRANTS) custom: Grant[] = [],
  ) {
    for (const grant of [...builtIn, ...custom]) {
      if (this.types.includes(grant.type))
        throw new OperatorError(`There are two grants of the type ${grant.type}`);
      this.grants.set(grant.type, grant);
    }
  }

  /** Everything that a client can be registered for. */
  get types(): string[] {
    return [...this.grants.keys(), 'implicit'];
  }

  find(type: string): Grant | undefined {
    return this.grants.get(type);
  }
}
