import { setTimeout as sleep } from 'node:timers/promises';
import { DatabaseError, translateError } from './errors';

/** Short, or a process that has waited long would lose every turn to those that have just come. */
const LONGEST_PAUSE_MS = 10;

function isLockedOut(thrown: unknown): boolean {
  const error = translateError(thrown);
  return error instanceof DatabaseError && error.code.startsWith('SQLITE_BUSY');
}

/** Repeats a write for as long as another process holds the file's lock. `deadline` is by `performance.now`. */
export async function whenUnlocked<T>(write: () => Promise<T>, deadline: number): Promise<T> {
  for (let attempts = 1; ; attempts++) {
    try {
      return await write();
    } catch (error) {
      if (!isLockedOut(error) || performance.now() >= deadline) throw error;
      await sleep(1 + Math.random() * Math.min(attempts, LONGEST_PAUSE_MS));
    }
  }
}
