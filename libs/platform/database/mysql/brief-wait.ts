import { isMariaDb } from './session-settings';
import type { Variables } from './session-settings';

/** Few, so that few distinct statements are prepared. */
const LIMITS_MS = [125, 250, 500, 1000] as const;
/** Enough for a few transactions ahead, each of several statements. */
const COMMITS_WORTH = 20;

/**
 * How long a locking read may wait. The servers' own time-out for a lock is a second or two at the least, so this
 * limits the statement instead. It grows where commits are slow, as it must outlast ordinary queueing.
 */
export class BriefWait {
  private commitMs = 0;

  constructor(private readonly variables: Variables) {}

  noteCommit(tookMs: number): void {
    this.commitMs += (tookMs - this.commitMs) / 16;
  }

  forUpdate(select: string): string {
    const limit = LIMITS_MS.find((each) => each >= this.commitMs * COMMITS_WORTH) ?? LIMITS_MS[3];
    return isMariaDb(this.variables)
      ? `SET STATEMENT max_statement_time = ${limit / 1000} FOR ${select} FOR UPDATE`
      : `${select.replace('SELECT', `SELECT /*+ MAX_EXECUTION_TIME(${limit}) */`)} FOR UPDATE`;
  }
}
