import { setTimeout as sleep } from 'node:timers/promises';
import type { Authentication } from '@perennial/domain/issued';
import { loginContextOf } from '@perennial/domain/tokens';
import { subjectOfName } from '@perennial/domain/users';
import { sha256 } from '@perennial/platform/secrets';
import { isGone } from './accounts';
import type { Accounts } from './accounts';

/** One of the people who have a name in an app, where a login parameter tells them apart. */
export interface Namesake {
  readonly userName: string;
  readonly clientId: string;
  /** From `personTagOf`. */
  readonly person: string;
}

/** Access must be able to end while the user source is away or silent. */
export const SOURCE_PATIENCE_MS = 5000;

/** Short enough to be stored beside a name. */
export function personTagOf(subject: string): string {
  return sha256(`person ${subject}`).slice(0, 12);
}

/** Says which tokens of a name and a client are one person's, for the length of one listing or ending. */
export class PersonSieve {
  private readonly verdicts = new Map<string, boolean>();
  private isSourceSilent = false;

  constructor(
    private readonly accounts: Accounts,
    readonly namesake: Namesake,
  ) {}

  async isTheirs(holder: Authentication): Promise<boolean> {
    const login = JSON.stringify([holder.notes.signIn?.subject, ...loginContextOf(holder).parameters]);
    const verdict = this.verdicts.get(login) ?? (await this.judge(holder));
    this.verdicts.set(login, verdict);
    return verdict;
  }

  /** Spring's tokens remember no subject, and one of ours may be from before the source gave a `sub`. */
  private async judge(holder: Authentication): Promise<boolean> {
    const { userName: username, person } = this.namesake;
    const { subject, parameters } = holder.notes.signIn ?? {};
    if (subject !== undefined && personTagOf(subject) === person) return true;
    const account = await this.patiently(() =>
      this.accounts.current({ username, subject, mayGainSub: true }, loginContextOf(holder)),
    );
    if (account) return !isGone(account) && personTagOf(account.subject) === person;
    // A withdrawal must hold, so what no `sub` shows to be another's is theirs.
    return subject === undefined || subject === subjectOfName(username, parameters);
  }

  /** Undefined if the source fails, or has once been silent. */
  private async patiently<T>(ask: () => Promise<T>): Promise<T | undefined> {
    if (this.isSourceSilent) return undefined;
    const silence = sleep(SOURCE_PATIENCE_MS, 'silence' as const, { ref: false });
    const answer = await Promise.race([ask().catch(() => undefined), silence]);
    if (answer !== 'silence') return answer;
    this.isSourceSilent = true;
    return undefined;
  }
}
