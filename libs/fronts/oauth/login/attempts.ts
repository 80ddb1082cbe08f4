import { Injectable } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { ThrottledError } from '@perennial/platform/throttle';
import { ErrorReporter } from '../core/error-reporter';

/** Tries what a user has typed. One who is throttled gets their form again, not an error page. */
@Injectable()
export class Attempts {
  constructor(private readonly reporter: ErrorReporter) {}

  async make<T>(
    request: FastifyRequest,
    reply: FastifyReply,
    attempt: () => Promise<T>,
  ): Promise<T | 'throttled'> {
    try {
      return await attempt();
    } catch (error) {
      if (!(error instanceof ThrottledError)) throw error;
      this.reporter.noteThrottled(error, request);
      reply.code(429).header('retry-after', error.retryAfterSeconds);
      return 'throttled';
    }
  }
}
