import { Inject, Injectable, Optional } from '@nestjs/common';
import type { Feature, OAuthServer } from '../core/feature';
import { CUSTOM_GRANTS } from '../token/grant';
import type { Grant } from '../token/grant';
import { TOKEN } from '../token/token.openapi';
import { ClientCredentialsGrant } from './client-credentials.grant';
import { PasswordGrant } from './password.grant';
import { RefreshTokenGrant } from './refresh-token.grant';

const BUILT_IN = [ClientCredentialsGrant, PasswordGrant, RefreshTokenGrant];
const BUILT_IN_GRANTS = Symbol('built-in grants');

/** The grants that need nothing but the token endpoint, and an application's own. */
@Injectable()
export class GrantsFeature implements Feature {
  static readonly providers = [
    ...BUILT_IN,
    { provide: BUILT_IN_GRANTS, inject: BUILT_IN, useFactory: (...grants: Grant[]): Grant[] => grants },
  ];

  constructor(
    @Inject(BUILT_IN_GRANTS) private readonly builtIn: Grant[],
    @Optional() @Inject(CUSTOM_GRANTS) private readonly custom: Grant[] = [],
  ) {}

  install(server: OAuthServer): void {
    const isReplaced = (grant: Grant): boolean =>
      grant instanceof PasswordGrant && this.custom.some(({ type }) => type === grant.type);
    for (const grant of this.builtIn)
      if (isReplaced(grant)) server.apiAdditions.extend(TOKEN, { optional: grant.parameterNames });
      else server.addGrant(grant);
    for (const grant of this.custom) server.addGrant(grant);
  }
}
