import { Injectable } from '@nestjs/common';
import { Settings } from '@perennial/platform/config';
import type { Transaction } from '@perennial/platform/database';
import { Throttle } from '@perennial/platform/throttle';
import type { Block, Counter } from '@perennial/platform/throttle';
import type { Account } from '../account';
import { PasswordCheck } from '../password-check';
import { FactorFinder } from '../second-factors/factor-finder';
import { codeCountersOf } from './code-counters';

export const LOCK_CAUSES = ['password', 'second_factor', 'recovery_code'] as const;
export type LockCause = (typeof LOCK_CAUSES)[number];

export interface Lock extends Block {
  /** What has been wrong too often. */
  readonly cause: LockCause;
}

/** Whether failed attempts keep a user out, and the end of that. */
@Injectable()
export class UserLocks {
  constructor(
    private readonly throttle: Throttle,
    private readonly passwords: PasswordCheck,
    private readonly factors: FactorFinder,
    private readonly settings: Settings,
  ) {}

  async of(user: Account): Promise<Lock[]> {
    const locks: Lock[] = [];
    for (const [cause, counters] of await this.countersOf(user)) {
      const block = await this.throttle.blockOf(counters);
      if (block) locks.push({ cause, ...block });
    }
    return locks;
  }

  /** Gives the release for a transaction. That forgets their failures, and says whether there were any. */
  async releaseOf(user: Account): Promise<(transaction: Transaction) => Promise<boolean>> {
    const counters = (await this.countersOf(user)).flatMap(([, each]) => each);
    return (transaction) => this.throttle.forget(transaction, counters);
  }

  /** Wrong codes are counted anew under a new password. This gives, for its transaction, a way to take them along. */
  async keepingOfCodes(
    user: Account,
  ): Promise<(transaction: Transaction, changed: Account) => Promise<void>> {
    const factor = await this.factors.find(user);
    const countersOf = (account: Account): Counter[] =>
      factor ? Object.values(codeCountersOf(factor.id, account, this.settings.maxFailures)).flat() : [];
    return (transaction, changed) => this.throttle.copy(transaction, countersOf(user), countersOf(changed));
  }

  private async countersOf(user: Account): Promise<[LockCause, Counter[]][]> {
    const factor = await this.factors.find(user);
    const counters: Partial<Record<LockCause, Counter[]>> = {
      password: await this.passwords.countersOf(user.username),
      ...(factor && codeCountersOf(factor.id, user, this.settings.maxFailures)),
    };
    return Object.entries(counters) as [LockCause, Counter[]][];
  }
}
