import { Injectable } from '@nestjs/common';
import { Codes } from '@perennial/domain/codes';
import type { AuthenticatedUser, Authentication, GrantedRequest, Notes } from '@perennial/domain/issued';
import { Principals } from '@perennial/domain/access';
import type { PendingToken } from '@perennial/domain/tokens';
import { Users } from '@perennial/domain/users';
import { errors, OAuthError } from '../core/errors';
import { audienceOf } from '../core/request/audience';
import { stillAllowed } from '../core/request/scope';
import type { GrantedToken, GrantRequest } from '../token/grant';
import { GrantCompletion, renewedRequest } from '../token/grant-completion';
import { UserScopes } from '../token/user-scopes';

/** Compares an exchange with the request that its code was issued for, and throws to refuse it. */
export type CodeCheck = (
  exchange: GrantRequest,
  granted: GrantedRequest,
  notes: Notes,
) => void | Promise<void>;

/** Turns a code into a token, once. */
@Injectable()
export class CodeRedemption {
  constructor(
    private readonly codes: Codes,
    private readonly users: Users,
    private readonly principals: Principals,
    private readonly userScopes: UserScopes,
    private readonly completion: GrantCompletion,
  ) {}

  /** The token is stored before the code is spent, so a fault in between loses nothing. Undefined if the code has gone. */
  async redeem(
    exchange: GrantRequest,
    grantType: string,
    code: string,
    checks: Iterable<CodeCheck> = [],
  ): Promise<GrantedToken | undefined> {
    const origin = (await this.codes.findLive(code))?.authentication;
    if (!origin) return undefined;
    let pending: PendingToken;
    try {
      for (const check of checks) await check(exchange, origin.request, origin.notes);
      pending = await this.store(exchange, grantType, origin);
    } catch (error) {
      // A code gets one attempt.
      if (error instanceof OAuthError) await this.codes.discard(code);
      throw error;
    }
    if (await this.codes.spend(code, pending.authentication)) return { origin, ...pending.token };
    await this.completion.withdraw(pending);
    return undefined;
  }

  private async store(
    { client, resources }: GrantRequest,
    grantType: string,
    { request: granted, user: earlier, notes }: Authentication,
  ): Promise<PendingToken> {
    const user = earlier && (await this.reload(earlier, notes.issuedAt === undefined));
    if (notes.signIn && notes.signIn.subject !== user?.subject) throw errors.invalidCode();
    const scope = this.userScopes.narrow(client, stillAllowed(client, granted.scope), user);
    const parameters = new Map([...granted.parameters, ['grant_type', grantType]]);
    // RFC 8707 2.2: the refresh token is for all that was granted, whatever this access token is for.
    const wholeGrant = { ...renewedRequest(client, granted, scope, []), parameters };
    const authentication = {
      request: { ...wholeGrant, ...audienceOf(client, resources, granted) },
      user,
      notes: notes.signIn ? { signIn: { ...notes.signIn, nonce: undefined } } : {},
    };
    return this.completion.store(
      client,
      grantType,
      authentication,
      resources.length > 0 ? wholeGrant : undefined,
    );
  }

  private async reload(user: AuthenticatedUser, isFromSpring: boolean): Promise<AuthenticatedUser> {
    const account = await this.users.find(user.name);
    // Spring may know users whom we do not, and vouches for them.
    if (!account && isFromSpring) return user;
    if (!account) throw errors.invalidCode();
    if (!account.enabled) throw errors.userDisabled();
    return this.principals.upToDate(user, account);
  }
}
