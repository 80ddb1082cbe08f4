import { setImmediate as nextTurn } from 'node:timers/promises';

const TURN_MS = 2;

/** Lets requests in during a long loop. Awaiting SQLite does not, as its driver is synchronous. */
export class Pace {
  private since = performance.now();

  async breathe(): Promise<void> {
    if (performance.now() - this.since < TURN_MS) return;
    await nextTurn();
    this.since = performance.now();
  }
}
