import { Injectable } from '@nestjs/common';
import { hasSecondFactor } from '@perennial/domain/sessions';
import { SecondFactors } from '@perennial/domain/users';
import { Settings } from '@perennial/platform/config';
import { needs } from '../decision';
import type { Moment, Question, Refusal, Rule } from '../decision';
import { isAdmin } from './admin.rule';

/** Codes and tokens from before a factor go on working. */
@Injectable()
export class SecondFactorRule implements Rule {
  readonly moments: readonly Moment[] = ['login', 'session'];

  constructor(
    private readonly factors: SecondFactors,
    private readonly settings: Settings,
  ) {}

  async refuse({ account, methods }: Question): Promise<Refusal | undefined> {
    if (hasSecondFactor(methods)) return undefined;
    if (await this.factors.isEnrolled(account)) return needs('second_factor');
    return this.demandsOf(account) ? needs('enrolment') : undefined;
  }

  demandsOf(account: Question['account']): boolean {
    const { secondFactorFor: whom } = this.settings;
    return whom === 'all' || (whom === 'admins' && isAdmin(account));
  }
}
