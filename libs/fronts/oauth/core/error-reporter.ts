import { Injectable } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { DatabaseUnavailableError, UnstorableValueError } from '@perennial/platform/database';
import { Log } from '@perennial/platform/observability';
import type { EventFields } from '@perennial/platform/observability';
import { OverloadedError } from '@perennial/platform/secrets';
import { ThrottledError } from '@perennial/platform/throttle';
import { UserChangedError } from '@perennial/domain/access';
import { ParametersTooLongError } from '@perennial/domain/users';
import { errors, OAuthError, OwnError } from './errors';
import { eventFieldsOf, refusalOf } from './request/event-fields';

function fieldsOf(request: FastifyRequest): EventFields {
  return { ...eventFieldsOf(request), route: request.routeOptions.url };
}

/** What the caller is told, if the words are ours, and then what they are not. */
function reasonFor(error: OAuthError): string | undefined {
  const parts = [error instanceof OwnError && error.description, error.details.reason];
  return parts.filter(Boolean).join(': ') || undefined;
}

/** Decides what the caller is told about an error, and what the log is. */
@Injectable()
export class ErrorReporter {
  constructor(private readonly log: Log) {}

  report(thrown: unknown, request: FastifyRequest): OAuthError {
    if (thrown instanceof ThrottledError) {
      this.noteThrottled(thrown, request);
      return errors.throttled(thrown.retryAfterSeconds);
    }
    const error = this.answerTo(thrown, request);
    const { reason } = error.details;
    const refusal = error.status < 500 ? refusalOf(request) : undefined;
    if (refusal)
      this.log.security(refusal, {
        ...fieldsOf(request),
        error: error.error,
        reason: reasonFor(error),
      });
    else if (reason) this.log.info(error.description, { ...fieldsOf(request), reason });
    return error;
  }

  noteThrottled({ userName }: ThrottledError, request: FastifyRequest): void {
    const fields = fieldsOf(request);
    this.log.security('throttled', { ...fields, user_name: userName ?? fields.user_name });
  }

  private answerTo(error: unknown, request: FastifyRequest): OAuthError {
    if (error instanceof OAuthError) return error;
    const where = { request_id: request.id, route: request.routeOptions.url };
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
