import { setTimeout as sleep } from 'node:timers/promises';
import { DatabaseUnavailableError } from '@perennial/platform/database';
import type { Database, Transaction } from '@perennial/platform/database';
import { randomSecret } from '@perennial/platform/secrets';
import { TALLY_TABLE } from './tally';
import type { Tally } from './tally';
import { insertMissing } from './upserts';

const ROWS_IN_BATCH = 500;
/** Between two batches of a backlog, in which requests get their turn at SQLite. */
const PAUSE_MS = 2;
const RECEIPT_MS = 7 * 86_400_000;

export interface Destination<Item> {
  write(transaction: Transaction, items: readonly Item[]): Promise<void>;
  /** How many rows an item may make, if not one. */
  rowsPerItem?(): number;
  /** For an item that the database refuses, even by itself. */
  onRefusal(item: Item, error: unknown): void;
}

/** Holds items until the database takes them, and writes each once. */
export class BatchWriter<Item> {
  private readonly receiptId = randomSecret();
  private readonly arrivals: Item[] = [];
  private readonly batches: Item[][] = [];
  /** Odd. The receipt gets it with the first batch, or the next number if that is given up. */
  private batchNumber = 1;
  /** The first batch may have been committed by an attempt whose answer was lost. */
  private isInDoubt = false;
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
    for (let untaken = this.arrivals.length; untaken > 0 || this.batches.length > 0;) {
      if (this.batches.length === 0) {
        const size = Math.min(untaken, Math.ceil(ROWS_IN_BATCH / (this.destination.rowsPerItem?.() ?? 1)));
        this.batches.push(this.arrivals.splice(0, size));
        untaken -= size;
      }
      const [batch = []] = this.batches;
      this.batches.splice(0, 1, ...(await (this.isInDoubt ? this.settle(batch) : this.attempt(batch))));
      this.batchNumber += 2;
      if (untaken > 0) await sleep(PAUSE_MS);
    }
  }

  /** Gives the halves of a batch that is refused, so that one bad item loses no other. */
  private async attempt(batch: Item[]): Promise<Item[][]> {
    try {
      await this.database.transaction(async (transaction) => {
        if (await this.claim(transaction, this.batchNumber)) await this.destination.write(transaction, batch);
      });
      return [];
    } catch (error) {
      this.isInDoubt = error instanceof DatabaseUnavailableError;
      if (this.isInDoubt) throw error;
      if (batch.length > 1) return halvesOf(batch);
      for (const item of batch) this.destination.onRefusal(item, error);
      return [];
    }
  }

  /** Makes sure that the attempt cannot commit any more. If it has not, it may have been too slow, so it is halved. */
  private async settle(batch: Item[]): Promise<Item[][]> {
    const [receipt] = await this.database.transaction(async (transaction) => {
      await this.claim(transaction, this.batchNumber + 1);
      return transaction.query<Tally[]>(`SELECT total FROM ${TALLY_TABLE} WHERE id = ?`, [this.receiptId]);
    });
    this.isInDoubt = false;
    return Number(receipt?.total) === this.batchNumber ? [] : halvesOf(batch);
  }

  /** A row says what became of this writer's last batch. False if it says so of the present one already. */
  private async claim(transaction: Transaction, outcome: number): Promise<boolean> {
    const receipt: Tally = { id: this.receiptId, total: 0, expires_at: Date.now() + RECEIPT_MS };
    await insertMissing(this.database, transaction, TALLY_TABLE, [receipt]);
    const result = await transaction.queryRunner?.query(
      `UPDATE ${TALLY_TABLE} SET total = ?, expires_at = ? WHERE id = ? AND total < ?`,
      [outcome, receipt.expires_at, receipt.id, this.batchNumber],
      true,
    );
    return Boolean(result?.affected);
  }
}

function halvesOf<Item>(batch: Item[]): Item[][] {
  const middle = batch.length >> 1;
  return middle > 0 ? [batch.slice(0, middle), batch.slice(middle)] : [batch];
}
