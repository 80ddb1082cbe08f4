import { Injectable } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { DatabaseUnavailableError, UnstorableValueError } from '@perennial/platform/database';
import { Log } from '@perennial/platform/observability';
import { OverloadedError } from '@perennial/platform/secrets';
import { ThrottledError } from '@perennial/platform/throttle';
import { UserChangedError } from '@perennial/domain/access';
import { ParametersTooLongError } from '@perennial/domain/users';
import { errors, OAuthError } from './errors';

/** Decides what the caller is told about an error, and what the log is. */
@Injectable()
export class ErrorReporter {
  constructor(private readonly log: Log) {}

  report(error: unknown, request: FastifyRequest): OAuthError {
    const where = { request_id: request.id, route: request.routeOptions.url };
    if (error instanceof OAuthError) {
      if (error.details.reason) this.log.info(error.description, { ...where, reason: error.details.reason });
      return error;
    }
    if (error instanceof ThrottledError) {
      this.log.security('throttled', { ...where, address: request.ip });
      return errors.throttled(error.retryAfterSeconds);
    }
    if (error instanceof DatabaseUnavailableError || error instanceof OverloadedError) {
      this.log.warnOnce(error.message, 'Answering 503', { ...where, reason: error.message });
      return errors.unavailable();
    }
    if (error instanceof UserChangedError) return errors.badCredentials();
    if (error instanceof ParametersTooLongError) return errors.invalidRequest(error.message);
    // Of all that is stored, only a scope is the caller's to choose and may still not fit.
    if (error instanceof UnstorableValueError && error.column === 'scope')
      return errors.invalidRequest(error.message);
    if ((error as { code?: unknown } | null)?.code === 'FST_ERR_CTP_INVALID_MEDIA_TYPE')
      return errors.invalidRequest('The Content-Type is malformed');
    this.log.error('A request failed', error, where);
    return errors.serverError();
  }
}
