import { Injectable } from '@nestjs/common';
import { missingAuthority } from '@perennial/domain/access';
import { isAdminScope, isIdentityScope } from '@perennial/domain/clients';
import type { Client } from '@perennial/domain/clients';
import { Settings } from '@perennial/platform/config';
import { errors } from '../core/errors';

/** Which scopes a user may have, whatever the client may. */
@Injectable()
export class UserScopes {
  constructor(private readonly settings: Settings) {}

  /** The part of a scope that is theirs to give. With none left, it throws. */
  narrow(
    client: Client,
    scope: readonly string[],
    user: { readonly authorities: readonly string[] } | null,
    refusal: () => Error = errors.emptyScope,
  ): readonly string[] {
    if (!user) return scope;
    const allowed = scope.filter(
      (name) => isIdentityScope(client, name) || this.allows(user.authorities, name),
    );
    if (allowed.length === 0 && scope.length > 0)
      throw scope.every(isAdminScope) ? refusal() : errors.emptyScope();
    return allowed;
  }

  private allows(authorities: readonly string[], scope: string): boolean {
    if (isAdminScope(scope)) return missingAuthority({ authorities }, scope) === undefined;
    if (!this.settings.checksUserScopes) return true;
    // The three spellings of Spring's `checkUserScopes`.
    return [scope, scope.toUpperCase(), `ROLE_${scope.toUpperCase()}`].some((name) =>
      authorities.includes(name),
    );
  }
}
