import { Inject, Injectable } from '@nestjs/common';
import type { ExecutionContext } from '@nestjs/common';
import { ExecutionContextHost } from '@nestjs/core/helpers/execution-context-host';
import type { FastifyReply, FastifyRequest } from 'fastify';
import {
  ADMIN_AUTHORITY,
  ADMIN_READ_SCOPE,
  ADMIN_RESOURCE,
  ADMIN_SCOPE,
  ClientDirectory,
} from '@perennial/domain/clients';
import { isJwt } from '@perennial/formats/jwt';
import { Log } from '@perennial/platform/observability';
import { BearerGuard, verdictOf } from '@perennial/sdk/resource-server';
import type { Principal, Verdict } from '@perennial/sdk/resource-server';
import { TokenChecker } from '@perennial/domain/tokens';
import type { TokenCheck } from '@perennial/domain/tokens';
import { Users } from '@perennial/domain/users';
import { Problem } from '../http/problem';

export interface AdminRequest extends FastifyRequest {
  readonly user: Principal;
  confirmAdmin(): Promise<unknown>;
}

/** A token that was asked for another resource is in that resource's hands. */
function verdictForAdmins(check: TokenCheck): Verdict {
  const granted = check.status === 'valid' ? check.stored.authentication.request : undefined;
  return granted?.isNarrowed && !granted.resourceIds.includes(ADMIN_RESOURCE) ? 'invalid' : verdictOf(check);
}

/** Reading takes either admin scope; every other method takes the full one. */
@Injectable()
export class AdminGuard extends BearerGuard {
  constructor(
    // Stated, or Nest would inject what the base class asks for in these two places.
    @Inject(TokenChecker) checker: TokenChecker,
    @Inject(ClientDirectory) private readonly clients: ClientDirectory,
    private readonly users: Users,
    private readonly log: Log,
  ) {
    // Admin power never depends on a key that others may hold, so no JWT gets in, with a row or without.
    super(
      {
        verify: async (token: string): Promise<Verdict> =>
          isJwt(token) ? 'invalid' : verdictForAdmins(await checker.check(token)),
      },
      {},
    );
  }

  /** Checks a request outside Nest's pipeline. A verdict is kept by request, so each call passes a new one. */
  check({ method, headers }: FastifyRequest, reply: FastifyReply): Promise<boolean> {
    return this.canActivate(new ExecutionContextHost([{ method, headers }, reply], AdminGuard, Object));
  }

  override async canActivate(context: ExecutionContext): Promise<boolean> {
    await super.canActivate(context);
    const [request, reply] = context.getArgs<[AdminRequest, FastifyReply]>();
    request.confirmAdmin = () => this.check(request, reply);
    return true;
  }

  protected override async authorize(principal: Principal, context: ExecutionContext): Promise<void> {
    const http = context.switchToHttp();
    const onlyReads = ['GET', 'HEAD'].includes(http.getRequest<FastifyRequest>().method);
    const accepted = onlyReads ? [ADMIN_READ_SCOPE, ADMIN_SCOPE] : [ADMIN_SCOPE];
    const problem = await this.problemWith(principal, accepted);
    if (problem === undefined) return;
    http
      .getResponse<FastifyReply>()
      .header('www-authenticate', `Bearer error="insufficient_scope", scope="${accepted[0]}"`);
    throw new Problem(403, problem);
  }

  protected override reportFailure(error: unknown): void {
    this.log.warnOnce(String(error), 'An admin token could not be checked', { reason: String(error) });
  }

  private async problemWith(
    { clientId, userName, scope }: Principal,
    accepted: string[],
  ): Promise<string | undefined> {
    const client = await this.clients.find(clientId);
    // Spring gives any scope to a client whose own is blank, so the registration has to name this one, and name it now.
    if (!accepted.some((name) => scope.includes(name) && client?.scope.includes(name))) {
      return `This needs the scope ${accepted.join(' or ')}, on the token and in its client's registration`;
    }
    // Spring gives anybody the token of a client that has no secret.
    if (userName === null)
      return client?.secret === null ? 'A client without a secret cannot be an admin by itself' : undefined;
    const account = await this.users.find(userName);
    return account?.enabled && account.authorities.includes(ADMIN_AUTHORITY)
      ? undefined
      : `The user lacks the authority ${ADMIN_AUTHORITY}`;
  }
}
