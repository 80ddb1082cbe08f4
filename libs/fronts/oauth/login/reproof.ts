import { Injectable } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { provedAtOf } from '@perennial/domain/sessions';
import type { PendingLogin, Session } from '@perennial/domain/sessions';
import { contextIn, PasswordCheck } from '@perennial/domain/users';
import { errors } from '../core/errors';
import { originOf } from '../core/request/caller-address';
import type { Parameters } from '../core/request/parameters';
import { Attempts } from './attempts';
import { LoginDetour } from './login-detour';

type Holder = Session | PendingLogin;

interface SentForm {
  readonly request: FastifyRequest;
  readonly reply: FastifyReply;
  readonly form: Parameters;
  readonly holder: Holder;
}

/** For how long a login stands in for the password of a user who has none. A form that is open gets a little longer. */
const RECENT_MS = { shown: 10 * 60_000, sent: 20 * 60_000 };

export function isRecent({ method }: FastifyRequest, holder: Holder): boolean {
  return (
    !('sid' in holder) || Date.now() - provedAtOf(holder) <= RECENT_MS[method === 'POST' ? 'sent' : 'shown']
  );
}

/** A session alone changes no credential. A user proves themselves again: by their password, or without one by a recent login. */
@Injectable()
export class Reproof {
  constructor(
    private readonly check: PasswordCheck,
    private readonly attempts: Attempts,
    private readonly detour: LoginDetour,
  ) {}

  needsLogin(request: FastifyRequest, holder: Holder): boolean {
    return holder.account.lacksPassword === true && !isRecent(request, holder);
  }

  /** Leads through the login page, and back to this page. `prompt` is passed on to an upstream provider. */
  signInAgain(request: FastifyRequest, reply: FastifyReply, page: string): FastifyReply {
    return this.detour.begin(request, reply, `${page}${page.includes('?') ? '&' : '?'}prompt=login`);
  }

  /** Guesses count with those at the login page. */
  async problemIn({
    request,
    reply,
    form,
    holder,
  }: SentForm): Promise<'wrong_password' | 'throttled' | undefined> {
    if (this.needsLogin(request, holder)) throw errors.staleForm();
    const { username, subject, context, lacksPassword } = holder.account;
    if (lacksPassword) return undefined;
    const result = await this.attempts.make(request, reply, () =>
      this.check.authenticate(
        username,
        form.get('current_password') ?? '',
        originOf(request),
        contextIn(context),
      ),
    );
    if (result === 'throttled') return result;
    return result?.subject === subject ? undefined : 'wrong_password';
  }
}
