import { createHash } from 'node:crypto';
import type { SqlValue } from '@perennial/platform/database';

/** A count and a checksum of rows, whatever their order. */
export class Tally {
  rows = 0;
  private sum = 0n;

  add(values: readonly SqlValue[]): void {
    const outline = values.map((value) => (Buffer.isBuffer(value) ? [value.length] : value));
    const digest = createHash('sha256').update(JSON.stringify(outline));
    for (const value of values) if (Buffer.isBuffer(value)) digest.update(value);
    this.sum += BigInt(`0x${digest.digest('hex')}`);
    this.rows++;
  }

  equals(other: Tally): boolean {
    return this.rows === other.rows && this.sum === other.sum;
  }
}
