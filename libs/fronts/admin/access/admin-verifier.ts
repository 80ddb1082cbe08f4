import { Injectable } from '@nestjs/common';
import { SESSION_ENDED, TokenAccess } from '@perennial/domain/access';
import type { Decision } from '@perennial/domain/access';
import { ADMIN_RESOURCE, isAdminScope } from '@perennial/domain/clients';
import { TokenChecker } from '@perennial/domain/tokens';
import { isJwt } from '@perennial/formats/jwt';
import { verdictOf } from '@perennial/sdk/resource-server';
import type { Principal, Verdict } from '@perennial/sdk/resource-server';

/** Checks a token for the admin API, and asks the access policy about its user. */
@Injectable()
export class AdminVerifier {
  /** Each check makes a new principal. */
  private readonly decisions = new WeakMap<Principal, Decision>();

  constructor(
    private readonly checker: TokenChecker,
    private readonly access: TokenAccess,
  ) {}

  async verify(token: string): Promise<Verdict> {
    // Admin power never depends on a key that others may hold, so no JWT gets in, with a row or without.
    if (isJwt(token)) return 'invalid';
    const check = await this.checker.check(token);
    const verdict = verdictOf(check);
    if (check.status !== 'valid' || typeof verdict === 'string') return verdict;
    const { request, user, notes } = check.stored.authentication;
    // A token that was asked for another resource is in that resource's hands.
    if (request.isNarrowed && !request.resourceIds.includes(ADMIN_RESOURCE)) return 'invalid';
    const scope = verdict.scope.find(isAdminScope);
    if (!user || scope === undefined) return verdict;
    const decision = await this.access.decide(
      { request, user, notes },
      { client: check.client, moment: 'use', scope },
    );
    this.decisions.set(verdict, decision);
    return decision === SESSION_ENDED ? 'invalid' : verdict;
  }

  /** Why the user of this principal is kept out, unless the policy has let them in. */
  refusalOf(principal: Principal): string | undefined {
    const decision = this.decisions.get(principal);
    if (decision?.outcome === 'allow') return undefined;
    return decision?.outcome === 'deny' ? decision.reason : 'The user has to sign in again';
  }
}
