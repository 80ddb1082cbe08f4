import { LRUCache } from 'lru-cache';
import { keyOf } from './address';
import type { Address } from './address';

const FAILURES_IN_A_ROW = 20;
const REST_MS = 5000;

/** Pauses a destination that keeps failing. Each attempt costs commits, and a refused connection takes no time at all. */
export class Rests {
  private readonly failures = new LRUCache<string, number>({ max: 1000 });
  private readonly paused = new Set<Address>();

  constructor(private readonly onEnd: () => void) {}

  resting(kind: string): string[] {
    return [...this.paused].filter((each) => each.kind === kind).map(({ destination }) => destination);
  }

  noteSuccess(address: Address): void {
    this.failures.delete(keyOf(address));
  }

  noteFailure(address: Address): void {
    const count = (this.failures.get(keyOf(address)) ?? 0) + 1;
    this.failures.set(keyOf(address), count);
    if (count % FAILURES_IN_A_ROW === 0) this.pause(address);
  }

  pause(address: Address): void {
    this.paused.add(address);
    setTimeout(() => {
      this.paused.delete(address);
      this.onEnd();
    }, REST_MS).unref();
  }
}
