import { Injectable } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { contextIn, PasswordCheck } from '@perennial/domain/users';
import type { Account } from '@perennial/domain/users';
import { ThrottledError } from '@perennial/platform/throttle';
import { ErrorReporter } from '../core/error-reporter';
import { originOf } from '../core/request/caller-address';

/** Tries what a user has typed. One who is throttled gets their form again, not an error page. */
@Injectable()
export class Attempts {
  constructor(
    private readonly check: PasswordCheck,
    private readonly reporter: ErrorReporter,
  ) {}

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

  /** A session alone changes no credential. Guesses count with those at the login page. */
  async problemWithPassword(
    request: FastifyRequest,
    reply: FastifyReply,
    { username, subject, context }: Account,
    password: string = '',
  ): Promise<'wrong_password' | 'throttled' | undefined> {
    const result = await this.make(request, reply, () =>
      this.check.authenticate(username, password, originOf(request), contextIn(context)),
    );
    if (result === 'throttled') return result;
    return result?.subject === subject ? undefined : 'wrong_password';
  }
}
