import { Inject, Injectable, Logger } from '@nestjs/common';
import type { CanActivate, ExecutionContext } from '@nestjs/common';
import { GUARD_OPTIONS, TOKEN_VERIFIER } from './options';
import type { GuardOptions } from './options';
import { PassportGuard } from './passport-guard';
import type { HttpRequest } from './passport-guard';
import type { Principal, TokenVerifier } from './principal';
import { Refusal } from './refusals';
import { enforce, isPublic, requirementsOf } from './requirements';
import { metadataUrlOf } from './resource-metadata';

interface HttpResponse {
  header(name: string, value: string): unknown;
}

/** Lets a request in on a valid bearer token (RFC 6750), and sets `request.user` to its `Principal`. */
@Injectable()
export class BearerGuard implements CanActivate {
  private readonly passport: PassportGuard;
  private readonly metadataUrl?: URL;

  constructor(@Inject(TOKEN_VERIFIER) verifier: TokenVerifier, @Inject(GUARD_OPTIONS) options: GuardOptions) {
    this.passport = new PassportGuard(verifier, options, (error) => this.reportFailure(error));
    this.metadataUrl = metadataUrlOf(options);
  }

  async canActivate(context: ExecutionContext): Promise<boolean> {
    if (isPublic(context)) return true;
    const http = context.switchToHttp();
    try {
      const principal = await this.passport.authenticate(context);
      await this.authorize(principal, context);
      http.getRequest<HttpRequest>().user = principal;
      return true;
    } catch (error) {
      if (error instanceof Refusal)
        describeRefusal(http.getResponse<HttpResponse>(), error, this.metadataUrl);
      throw error;
    }
  }

  /** Throws to refuse. */
  protected authorize(principal: Principal, context: ExecutionContext): void | Promise<void> {
    for (const requirement of requirementsOf(context)) enforce(requirement, principal);
  }

  protected reportFailure(error: unknown): void {
    Logger.warn(
      `A token could not be checked: ${error instanceof Error ? error.message : 'unknown cause'}`,
      'ResourceServer',
    );
  }
}

function describeRefusal(response: HttpResponse, refusal: Refusal, metadataUrl?: URL): void {
  response.header('cache-control', 'no-store');
  response.header('pragma', 'no-cache');
  // RFC 9728 5.1.
  const hint = metadataUrl ? `, resource_metadata="${metadataUrl.href}"` : '';
  if (refusal.challenge) response.header('www-authenticate', refusal.challenge + hint);
  if (refusal.getStatus() === 503) response.header('retry-after', '1');
}
