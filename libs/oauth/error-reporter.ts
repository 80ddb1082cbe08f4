import { Injectable } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { DatabaseUnavailableError, UnstorableValueError } from '@perennial/database';
import { Log } from '@perennial/observability';
import { HashingBusyError } from '@perennial/secrets';
import { ThrottledError } from '@perennial/throttle';
import { UserChangedError } from '@perennial/users';
import { errors, OAuthError } from './errors';
import { MAX_BODY_BYTES } from './request/parameters';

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
    if (error instanceof DatabaseUnavailableError || error instanceof HashingBusyError) {
      this.log.warnOnce(error.message, 'Answering 503', { ...where, reason: error.message });
      return errors.unavailable();
    }
    if (error instanceof UserChangedError) return errors.badCredentials();
    if (error instanceof UnstorableValueError) return errors.invalidRequest(error.message);
    const unreadable = unreadableRequest(error);
    if (!unreadable) this.log.error('A request failed', error, where);
    return unreadable ?? errors.serverError();
  }
}

/** Fastify's refusals of a body. */
function unreadableRequest(error: unknown): OAuthError | undefined {
  const { code, statusCode = 500 } = (error ?? {}) as { code?: unknown; statusCode?: number };
  if (typeof code !== 'string' || !/^(FST_|ECONNRESET)/.test(code) || statusCode >= 500) return undefined;
  return new OAuthError(
    statusCode,
    'invalid_request',
    statusCode === 413 ? `The body is over ${MAX_BODY_BYTES} bytes` : 'The body cannot be read',
  );
}
