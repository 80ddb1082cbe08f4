import { Injectable } from '@nestjs/common';
import { Approvals, approverOf } from '@perennial/domain/approvals';
import { allowsScope, hasTokenPerLogin } from '@perennial/domain/clients';
import type { Admitted } from '../authorize/authorization';
import { errors } from '../core/errors';
import { UserScopes } from '../token/user-scopes';
import { scopeOfClaim } from './claims';
import { readClaimsRequest } from './claims-parameter';

/** Claims that are asked for by name. Each needs the consent that its scope needs, and brings no other claim along. */
@Injectable()
export class SingleClaims {
  /** The scopes that are on the consent page only for the sake of a claim. */
  private readonly added = new WeakMap<Admitted, readonly string[]>();

  constructor(
    private readonly userScopes: UserScopes,
    private readonly approvals: Approvals,
  ) {}

  async beforeConsent(authorization: Admitted): Promise<void> {
    const { client, session, scope, parameters, isSilent } = authorization;
    const { userInfoClaims, idTokenClaims } = readClaimsRequest(parameters);
    const wanted = new Set([...userInfoClaims, ...idTokenClaims].flatMap((name) => scopeOfClaim(name) ?? []));
    const added: string[] = [];
    for (const name of [...wanted].filter((each) => !scope.includes(each) && allowsScope(client, each))) {
      // Core 5.5.1: a claim that cannot be had is no error.
      if (!isSilent || (await this.approvals.covers(client, approverOf(session.account), [name])))
        added.push(name);
    }
    if (added.length === 0) return;
    this.added.set(authorization, added);
    authorization.scope = this.userScopes.narrow(client, [...scope, ...added], session.account);
  }

  afterConsent(authorization: Admitted): void {
    const { client, scope, parameters, notes } = authorization;
    const added = this.added.get(authorization) ?? [];
    const asked = scope.filter((name) => !added.includes(name));
    if (asked.length === 0) throw errors.accessDenied();
    if (!notes?.signIn) return void (authorization.scope = asked);
    // A token that logins share remembers nothing of one of them, so there the scope has to carry the claims.
    if (hasTokenPerLogin(client)) authorization.scope = asked;
    const { userInfoClaims, idTokenClaims } = readClaimsRequest(parameters);
    if (userInfoClaims.length + idTokenClaims.length === 0) return;
    const claimScopes = scope.filter((name) => !authorization.scope.includes(name));
    authorization.notes = {
      ...notes,
      signIn: { ...notes.signIn, userInfoClaims, idTokenClaims, claimScopes },
    };
  }
}
