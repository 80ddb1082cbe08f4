import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';

/** Each actor has a stream of its own, so that the others' timing does not shift its choices. */
export class Random {
  private draws = 0;

  constructor(private readonly seed: string) {}

  between(low: number, high: number) {
    const bytes = createHash('sha256').update(`${this.seed} ${this.draws++}`).digest();
    return low + (bytes.readUInt32BE() / 2 ** 32) * (high - low);
  }

  chance(probability: number) {
    return this.between(0, 1) < probability;
  }

  pick<Item>(items: readonly Item[]) {
    return items[Math.floor(this.between(0, items.length))];
  }

  shuffle<Item>(items: readonly Item[]) {
    return items
      .map((item) => ({ item, rank: this.between(0, 1) }))
      .sort((a, b) => a.rank - b.rank)
      .map(({ item }) => item);
  }

  pause(lowMs: number, highMs: number) {
    return sleep(this.between(lowMs, highMs));
  }
}
