import { setTimeout as sleep } from 'node:timers/promises';
import { Mutex, Semaphore, withTimeout } from 'async-mutex';
import { LockedError } from './errors';

/** How many connections may be spent on work that has already met a lock. */
const PLACES = 2;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

const stillLocked = (): LockedError => new LockedError('A row that it needs stays locked');
const timeUntil = (deadline: number): number =>
  Math.min(LONGEST_TIMER_MS, Math.max(0, deadline - performance.now()));

/**
 * Where work waits that has met a lock. It holds nothing meanwhile, neither a lock nor a connection, so it holds up
 * nobody. Of all the work on one subject, only one piece keeps trying. Each other tries once, as its rows may be free.
 */
export class LockWaits {
  /** By subject. Each says, when it is done, whether it got through. */
  private readonly retries = new Map<string, Promise<boolean>>();
  /** By subject. Its attempts would only wait for each other's lock row, so they go one at a time. */
  private readonly turns = new Map<string, { readonly mutex: Mutex; takers: number }>();
  private readonly places = new Semaphore(PLACES);

  /** Runs `attempt`, and after a `LockedError` repeats `retry` for up to `patienceMs`. */
  async run<T>(
    subject: string | undefined,
    patienceMs: number,
    attempt: () => Promise<T>,
    retry: () => Promise<T> = attempt,
  ): Promise<T> {
    const deadline = performance.now() + patienceMs;
    for (let [isLocked, hasHadTurn] = [false, false]; !isLocked || timeUntil(deadline) > 0;) {
      const ahead = subject === undefined ? undefined : this.retries.get(subject);
      if (ahead && hasHadTurn)
        isLocked = !(await Promise.race([ahead, sleep(timeUntil(deadline), false, { ref: false })]));
      else if (!ahead && isLocked) return this.lead(subject, this.repeat(subject, retry, deadline));
      else {
        hasHadTurn ||= ahead !== undefined;
        try {
          return await (ahead
            ? this.inTurn(subject, deadline, () => this.paced(retry, deadline))
            : attempt());
        } catch (error) {
          if (!(error instanceof LockedError)) throw error;
          isLocked = true;
        }
      }
    }
    throw stillLocked();
  }

  private lead<T>(subject: string | undefined, outcome: Promise<T>): Promise<T> {
    if (subject === undefined) return outcome;
    const gotThrough = outcome.then(
      () => true,
      (error) => !(error instanceof LockedError),
    );
    this.retries.set(
      subject,
      gotThrough.finally(() => this.retries.delete(subject)),
    );
    return outcome;
  }

  private async repeat<T>(
    subject: string | undefined,
    retry: () => Promise<T>,
    deadline: number,
  ): Promise<T> {
    // The first needs no place: the lock may have been that of another job in the same batch.
    for (let needsPlace = false; ; needsPlace = true) {
      try {
        return await this.inTurn(subject, deadline, () => this.paced(retry, deadline, needsPlace));
      } catch (error) {
        if (!(error instanceof LockedError) || timeUntil(deadline) === 0) throw error;
      }
    }
  }

  /** An attempt holds its lock row while it waits. So a rest follows one that fails, for those who share that row. */
  private async paced<T>(retry: () => Promise<T>, deadline: number, needsPlace = true): Promise<T> {
    let tookMs = 0;
    const timed = (): Promise<T> => {
      const start = performance.now();
      return retry().finally(() => (tookMs = performance.now() - start));
    };
    try {
      if (!needsPlace) return await timed();
      return await withTimeout(this.places, timeUntil(deadline), stillLocked()).runExclusive(timed);
    } catch (error) {
      if (error instanceof LockedError)
        await sleep(Math.min(tookMs * (1 + Math.random()), timeUntil(deadline)));
      throw error;
    }
  }

  private async inTurn<T>(subject: string | undefined, deadline: number, work: () => Promise<T>): Promise<T> {
    if (subject === undefined) return work();
    const turn = this.turns.get(subject) ?? { mutex: new Mutex(), takers: 0 };
    this.turns.set(subject, turn);
    turn.takers++;
    try {
      return await withTimeout(turn.mutex, timeUntil(deadline), stillLocked()).runExclusive(work);
    } finally {
      if (--turn.takers === 0) this.turns.delete(subject);
    }
  }
}
