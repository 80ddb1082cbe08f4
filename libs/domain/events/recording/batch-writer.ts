import { DatabaseUnavailableError } from '@perennial/platform/database';
import type { Database, Transaction } from '@perennial/platform/database';
import { randomSecret } from '@perennial/platform/secrets';
import { TALLY_TABLE } from './tally';
import type { Tally } from './tally';
import { insertMissing } from './upserts';

const BATCH_SIZE = 500;
const RECEIPT_MS = 7 * 86_400_000;

export interface Destination<Item> {
  write(transaction: Transaction, items: readonly Item[]): Promise<void>;
  /** For an item that the database refuses, even by itself. */
  onRefusal(item: Item, error: unknown): void;
}

/** Holds items until the database takes them, and writes each once. */
export class BatchWriter<Item> {
  private readonly receiptId = randomSecret();
  private readonly arrivals: Item[] = [];
  /** The first may have been committed by an attempt whose answer was lost, so it is repeated as it was. */
  private readonly batches: Item[][] = [];
  private batchNumber = 1;
  private running?: Promise<void>;
  private next?: Promise<void>;

  constructor(
    private readonly database: Database,
    private readonly destination: Destination<Item>,
  ) {}

  get size(): number {
    return this.batches.reduce((sum, { length }) => sum + length, this.arrivals.length);
  }

  add(item: Item): void {
    this.arrivals.push(item);
  }

  /** Writes all that has been added so far. In an outage it throws, and keeps the rest for the next call. */
  flush(): Promise<void> {
    if (!this.running) return (this.running = this.writeAll().finally(() => (this.running = undefined)));
    return (this.next ??= this.running.finally(() => (this.next = undefined)).then(() => this.flush()));
  }

  private async writeAll(): Promise<void> {
    while (this.arrivals.length > 0) this.batches.push(this.arrivals.splice(0, BATCH_SIZE));
    for (let batch; (batch = this.batches[0]);) {
      const remainder = await this.attempt(batch);
      this.batches.splice(0, 1, ...remainder);
      this.batchNumber++;
    }
  }

  /** Gives the halves of a batch that is refused, so that one bad item loses no other. */
  private async attempt(batch: Item[]): Promise<Item[][]> {
    try {
      await this.database.transaction(async (transaction) => {
        if (await this.claim(transaction)) await this.destination.write(transaction, batch);
      });
      return [];
    } catch (error) {
      if (error instanceof DatabaseUnavailableError) throw error;
      const middle = batch.length >> 1;
      if (middle > 0) return [batch.slice(0, middle), batch.slice(middle)];
      for (const item of batch) this.destination.onRefusal(item, error);
      return [];
    }
  }

  /** A row has the number of the last batch that this writer has committed. False if that is the present one. */
  private async claim(transaction: Transaction): Promise<boolean> {
    const receipt: Tally = { id: this.receiptId, total: 0, expires_at: Date.now() + RECEIPT_MS };
    await insertMissing(this.database, transaction, TALLY_TABLE, [receipt]);
    const result = await transaction.queryRunner?.query(
      `UPDATE ${TALLY_TABLE} SET total = ?, expires_at = ? WHERE id = ? AND total < ?`,
      [this.batchNumber, receipt.expires_at, receipt.id, this.batchNumber],
      true,
    );
    return Boolean(result?.affected);
  }
}
