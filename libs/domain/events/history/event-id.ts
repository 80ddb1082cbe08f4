import { randomBytes } from 'node:crypto';

// An id is the time, a counter and this process's mark. So ids sort by time, whichever instance has stored them when.

export const EVENT_ID = /^[0-9a-f]{32}$/;

const PROCESS_MARK = randomBytes(6).toString('hex');
let count = 0;

/** It sorts before every id of this millisecond, and after all earlier ones. */
export function idsFrom(time: number): string {
  return Math.max(0, time).toString(16).padStart(12, '0');
}

export function newEventId(time: number): string {
  count = (count + 1) % 2 ** 32;
  return idsFrom(time) + count.toString(16).padStart(8, '0') + PROCESS_MARK;
}
