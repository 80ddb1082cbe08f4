import { setTimeout as sleep } from 'node:timers/promises';

/** For two rounds of look-ups. */
const PATIENCE_MS = 5000;

/** Undefined if the user source fails or is silent. Access must be able to end without it. */
export function ifAnswered<T>(answer: Promise<T>): Promise<T | undefined> {
  return Promise.race([answer.catch(() => undefined), sleep(PATIENCE_MS, undefined, { ref: false })]);
}
