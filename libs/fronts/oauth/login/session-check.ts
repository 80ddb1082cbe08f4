import { Injectable } from '@nestjs/common';
import { AccessPolicy } from '@perennial/domain/access';
import type { Need } from '@perennial/domain/access';
import type { Client } from '@perennial/domain/clients';
import type { Session } from '@perennial/domain/sessions';
import { errors } from '../core/errors';
import { Browser } from '../pages/browser';
import type { Visit } from '../pages/page';
import { LoginDetour, withNext } from './login-detour';
import { STAGES } from './login-flow';

/** Asks the access policy whether a signed-in browser may give a client anything. */
@Injectable()
export class SessionCheck {
  constructor(
    private readonly policy: AccessPolicy,
    private readonly detour: LoginDetour,
    private readonly browser: Browser,
  ) {}

  /** What the user has to do first, if anything. Throws if they are denied. */
  async needOf({ account, methods }: Session, client?: Client): Promise<Need | undefined> {
    const decision = await this.policy.decide({ account, methods, client, moment: 'authorize' });
    if (decision.outcome === 'deny') throw errors.userNotAllowed(decision.reason);
    return decision.outcome === 'needs' ? decision.need : undefined;
  }

  /** Unlike `needOf`, it takes a denial for a no: a user may see to their credentials even so. */
  async demands(need: Need, { account, methods }: Session): Promise<boolean> {
    const decision = await this.policy.decide({ account, methods, moment: 'authorize' });
    return decision.outcome === 'needs' && decision.need === need;
  }

  /** Leads to the page for this need, and from there back to `query`. */
  sendTo(need: Need, { request, reply }: Visit, query: string): Visit['reply'] {
    return this.browser.goTo(request, reply, withNext(STAGES[need], this.detour.encode(query)));
  }
}
