import type { ExecutionContext } from '@nestjs/common';
import { AuthGuard } from '@nestjs/passport';
import { STRATEGY_NAME } from './bearer.strategy';
import type { BearerRequest } from './bearer.strategy';
import type { GuardOptions } from './options';
import type { Principal, TokenVerifier, Verdict } from './principal';
import { refusals } from './refusals';

/** What Express and Fastify have in common. */
export interface HttpRequest {
  readonly headers: { readonly authorization?: string };
  readonly query?: Record<string, unknown>;
  user?: unknown;
}

const MAX_TOKEN_LENGTH = 32_768;

/** Each decorator brings the guard along, so it may run several times for one request. The token is checked once. */
const verified = new WeakMap<
  HttpRequest,
  { readonly verifier: TokenVerifier; readonly principal: Principal }
>();

/** Finds the token by way of passport, and has it checked. */
export class PassportGuard extends AuthGuard(STRATEGY_NAME) {
  private readonly realm: string;

  constructor(
    private readonly verifier: TokenVerifier,
    private readonly guardOptions: GuardOptions,
    private readonly reportFailure: (error: unknown) => void,
  ) {
    super();
    this.realm = guardOptions.resourceId ?? 'oauth2-resource';
  }

  async authenticate(context: ExecutionContext): Promise<Principal> {
    const request = context.switchToHttp().getRequest<HttpRequest>();
    if (verified.get(request)?.verifier !== this.verifier) await this.canActivate(context);
    const principal = verified.get(request)?.principal;
    if (!principal) throw refusals.missing(this.realm);
    return principal;
  }

  override getRequest(context: ExecutionContext): BearerRequest {
    const request = context.switchToHttp().getRequest<HttpRequest>();
    const header = request.headers.authorization;
    return {
      headers: { authorization: header && /^bearer\b/i.test(header) ? header.replace(/ +/, ' ') : undefined },
      query: this.guardOptions.allowQueryToken ? request.query : undefined,
      check: async (token) => {
        const principal = await this.check(token);
        verified.set(request, { verifier: this.verifier, principal });
        return principal;
      },
    };
  }

  override handleRequest<T>(
    error: Error | null,
    principal: T | false,
    _info: unknown,
    _context: ExecutionContext,
    status?: number,
  ): T {
    if (error) throw error;
    if (!principal) throw status === 400 ? refusals.malformed(this.realm) : refusals.missing(this.realm);
    return principal;
  }

  private async check(token: unknown): Promise<Principal> {
    if (typeof token !== 'string') throw refusals.malformed(this.realm);
    let verdict: Verdict;
    try {
      verdict = token.length > MAX_TOKEN_LENGTH ? 'invalid' : await this.verifier.verify(token);
    } catch (error) {
      this.reportFailure(error);
      throw refusals.unavailable();
    }
    if (typeof verdict === 'string') throw refusals[verdict](this.realm);
    const { resourceId, metadata } = this.guardOptions;
    // A 401 is what makes a client of RFC 9728 fetch the right token.
    if (metadata && !verdict.resourceIds.includes(resourceId ?? '')) throw refusals.notForUs(this.realm);
    if (
      resourceId !== undefined &&
      verdict.resourceIds.length > 0 &&
      !verdict.resourceIds.includes(resourceId)
    )
      throw refusals.otherResource(resourceId);
    return verdict;
  }
}
