import { setTimeout as sleep } from 'node:timers/promises';

const PAUSE_MS = 250;
const MAX_HELD = 1000;

/**
 * Checks secrets once an address has failed too often: one at a time for each key, with a pause
 * after a wrong one, so guessing crawls while a client that knows its secret still gets in.
 */
export class PacedChecks<Result> {
  private readonly running = new Map<
    string,
    { readonly attempt: string; readonly outcome: Promise<Result | undefined> }
  >();
  private held = 0;

  /** Undefined if the check failed or another was running for this key. Identical attempts share one check. */
  async run(
    key: string,
    attempt: string,
    check: () => Promise<Result | undefined>,
  ): Promise<Result | undefined> {
    const current = this.running.get(key);
    if (current?.attempt === attempt) return current.outcome;
    if (current || this.running.size >= MAX_HELD) return this.pause();
    const outcome = check()
      .then((result) => result ?? this.pause())
      .finally(() => this.running.delete(key));
    this.running.set(key, { attempt, outcome });
    return outcome;
  }

  /** A refusal that comes late also keeps a flood from taking the event loop. */
  private async pause(): Promise<undefined> {
    if (this.held >= MAX_HELD) return undefined;
    this.held++;
    await sleep(PAUSE_MS);
    this.held--;
    return undefined;
  }
}
