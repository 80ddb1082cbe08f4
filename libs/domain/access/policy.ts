import { Inject, Injectable } from '@nestjs/common';
import { Log } from '@perennial/platform/observability';
import { NEEDS, needs } from './decision';
import type { Decision, Need, Question, Rule } from './decision';

export const RULES = Symbol('access rules');

/** The one place that decides whether a user is in. Any rule can deny; otherwise the first need is asked for. */
@Injectable()
export class AccessPolicy {
  constructor(
    @Inject(RULES) private readonly rules: readonly Rule[],
    private readonly log: Log,
  ) {}

  async decide(question: Question): Promise<Decision> {
    const { account, client, moment, origin } = question;
    const unmet: Need[] = [];
    for (const rule of this.rules) {
      if (rule.moments && !rule.moments.includes(moment)) continue;
      const refusal = await rule.refuse(question);
      if (refusal?.outcome === 'needs') unmet.push(refusal.need);
      else if (refusal) {
        if (moment === 'login')
          this.log.security('login_failed', {
            client_id: client?.id,
            ...origin,
            user_name: account.username,
            reason: refusal.reason,
          });
        return refusal;
      }
    }
    const need = NEEDS.find((each) => unmet.includes(each));
    return need ? needs(need) : { outcome: 'allow', account };
  }
}
