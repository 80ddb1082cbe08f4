import { Injectable } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { PASSKEY_REFUSALS, PasskeyAccess } from '@perennial/domain/access';
import type { PasskeyRefusal, SentPasskey } from '@perennial/domain/access';
import { withMethod } from '@perennial/domain/sessions';
import type { LoginMethod, Proof } from '@perennial/domain/sessions';
import { Log } from '@perennial/platform/observability';
import { eventFieldsOf } from '../../core/request/event-fields';
import type { Parameters } from '../../core/request/parameters';
import { Browser } from '../../pages/browser';

export type PasskeyProblem = PasskeyRefusal['problem'];

export interface PasskeyForm {
  readonly request: FastifyRequest;
  readonly reply: FastifyReply;
  readonly form: Parameters;
}

/** RFC 8176 2 tells a key that software keeps from one that cannot leave its device. */
export const PASSKEY_METHODS = {
  synced: { amr: 'swk', isSecondFactor: true },
  bound: { amr: 'hwk', isSecondFactor: true },
} as const satisfies Record<string, LoginMethod>;

export function withPasskey({ isSynced }: { isSynced: boolean }, earlier?: readonly string[]): string[] {
  return withMethod(PASSKEY_METHODS[isSynced ? 'synced' : 'bound'], earlier);
}

export function hasPasskey(methods: readonly string[]): boolean {
  return Object.values(PASSKEY_METHODS).some(({ amr }) => methods.includes(amr));
}

@Injectable()
export class PasskeyMethod {
  constructor(
    private readonly access: PasskeyAccess,
    private readonly browser: Browser,
    private readonly log: Log,
  ) {}

  sentIn({ request, reply, form }: PasskeyForm): SentPasskey {
    return { text: form.get('credential'), browser: this.browser.idOf(request, reply) };
  }

  /** As the second step. */
  async prove(
    { account, methods, authenticatedAt }: Proof,
    sent: PasskeyForm,
  ): Promise<Proof | PasskeyProblem> {
    const refuse = ({ problem }: PasskeyRefusal): PasskeyProblem =>
      this.report('second_factor_failed', sent.request, { problem, userName: account.username });
    const shown = await this.access.after(account, this.sentIn(sent));
    if ('problem' in shown) return refuse(shown);
    const refusal = await this.access.spend(shown);
    return refusal ? refuse(refusal) : { account, authenticatedAt, methods: withPasskey(shown, methods) };
  }

  report(
    event: 'login_failed' | 'second_factor_failed',
    request: FastifyRequest,
    { problem, userName }: PasskeyRefusal,
  ): PasskeyProblem {
    this.log.security(event, {
      ...eventFieldsOf(request),
      user_name: userName,
      reason: PASSKEY_REFUSALS[problem],
    });
    return problem;
  }
}
