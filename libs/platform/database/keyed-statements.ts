import type { Database } from './database';
import { deleteRows } from './delete-rows';
import { insertionOf } from './insert-rows';
import { selectForUpdate } from './locks';
import { whereIn } from './lookup';
import type { Transaction } from './transaction';

/**
 * How a table reads and writes rows by key within a transaction. The statements may be merged with those of other
 * requests, and writes put off until the commit, so work must not count on reading what it has written here.
 */
export interface KeyedStatements {
  /** For any other statement. It runs at once. */
  readonly transaction: Transaction;
  /** `head` is a SELECT up to its WHERE, with `column` among its columns. */
  select<R>(head: string, column: string, key: string): Promise<R[]>;
  /** The same, for rows that the work may go on to change. */
  selectForUpdate<R>(head: string, column: string, key: string): Promise<R[]>;
  /** All rows for one table have the same columns, in the same order. */
  insert(table: string, row: object): Promise<void>;
  /** As the database compares, so only for a key that is a digest. */
  delete(table: string, column: string, key: string): Promise<void>;
}

/** For a transaction that is not shared: each statement is sent at once. */
export class ImmediateStatements implements KeyedStatements {
  constructor(
    private readonly database: Database,
    readonly transaction: Transaction,
  ) {}

  select<R>(head: string, column: string, key: string): Promise<R[]> {
    return this.database.executeIn<R>(this.transaction, ...whereIn(head, column, [key]));
  }

  selectForUpdate<R>(head: string, column: string, key: string): Promise<R[]> {
    return selectForUpdate<R>(this.transaction, ...whereIn(head, column, [key]));
  }

  async insert(table: string, row: object): Promise<void> {
    await this.database.executeIn(this.transaction, ...insertionOf(table, [row]));
  }

  async delete(table: string, column: string, key: string): Promise<void> {
    await deleteRows(this.transaction, table, column, [key]);
  }
}
