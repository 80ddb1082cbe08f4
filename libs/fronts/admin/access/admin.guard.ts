import { Inject, Injectable } from '@nestjs/common';
import type { ExecutionContext } from '@nestjs/common';
import { ExecutionContextHost } from '@nestjs/core/helpers/execution-context-host';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { ADMIN_READ_SCOPE, ADMIN_SCOPE, ClientDirectory } from '@perennial/domain/clients';
import { Log } from '@perennial/platform/observability';
import { BearerGuard } from '@perennial/sdk/resource-server';
import type { Principal } from '@perennial/sdk/resource-server';
import { Problem } from '../http/problem';
import { AdminVerifier } from './admin-verifier';

export interface AdminRequest extends FastifyRequest {
  readonly user: Principal;
  confirmAdmin(): Promise<unknown>;
}

/** Reading takes either admin scope; every other method takes the full one. */
@Injectable()
export class AdminGuard extends BearerGuard {
  constructor(
    // Stated, or Nest would inject what the base class asks for in these two places.
    @Inject(AdminVerifier) private readonly admins: AdminVerifier,
    @Inject(ClientDirectory) private readonly clients: ClientDirectory,
    private readonly log: Log,
  ) {
    super(admins, {});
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

  private async problemWith(principal: Principal, accepted: string[]): Promise<string | undefined> {
    const { clientId, userName, scope } = principal;
    const client = await this.clients.find(clientId);
    // Spring gives any scope to a client whose own is blank, so the registration has to name this one, and name it now.
    if (!accepted.some((name) => scope.includes(name) && client?.scope.includes(name))) {
      return `This needs the scope ${accepted.join(' or ')}, on the token and in its client's registration`;
    }
    // Spring gives anybody the token of a client that has no secret.
    if (userName === null)
      return client?.secret === null ? 'A client without a secret cannot be an admin by itself' : undefined;
    return this.admins.refusalOf(principal);
  }
}
