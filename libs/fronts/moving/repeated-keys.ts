import { hash } from 'node:crypto';

export const digestOf = (key: string): number => Number.parseInt(hash('sha256', key).slice(0, 13), 16);

/** Finds the keys that may have come twice, in eight bytes for each. Two that differ can share a digest. */
export class RepeatedKeys {
  private digests = new Float64Array(1024);
  private count = 0;

  add(key: string): void {
    if (this.count === this.digests.length) {
      const larger = new Float64Array(this.count * 2);
      larger.set(this.digests);
      this.digests = larger;
    }
    this.digests[this.count++] = digestOf(key);
  }

  /** The digests of up to `most` of them. */
  suspects(most: number): Set<number> {
    const sorted = this.digests.subarray(0, this.count).sort();
    const suspects = new Set<number>();
    for (let position = 1; position < sorted.length && suspects.size < most; position++)
      if (sorted[position] === sorted[position - 1]) suspects.add(sorted[position] as number);
    return suspects;
  }
}
