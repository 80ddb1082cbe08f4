import type { Database, Row } from './database';
import { insertionOf } from './insert-rows';
import type { KeyedStatements } from './keyed-statements';
import { selectForUpdate } from './locks';
import { groupedBy, whereIn } from './lookup';
import { inStatements } from './statement-size';
import type { Transaction } from './transaction';

interface Selection {
  readonly keys: string[];
  readonly rows: Promise<Row[][]>;
}

/**
 * What several jobs do side by side in one transaction. Their reads of one kind become one statement, and so do their
 * writes. Those are applied when every job is done, deletions first, so a job does not see its own.
 */
export class StatementBatch implements KeyedStatements {
  private readonly selections = new Map<string, Selection>();
  private readonly deletions = new Map<string, { table: string; column: string; keys: string[] }>();
  private readonly insertions = new Map<string, object[]>();
  private readonly preparations = new Map<string, Promise<unknown>>();

  constructor(
    private readonly database: Database,
    readonly transaction: Transaction,
    /** Whether its INSERTs are cut short rather than wait for a lock. */
    private readonly isBrief: boolean,
  ) {}

  select<R>(head: string, column: string, key: string): Promise<R[]> {
    const load = (keys: string[]): Promise<Row[]> =>
      this.database.executeIn(this.transaction, ...whereIn(head, column, keys));
    return this.gathered(`${head} ${column}`, column, key, load) as Promise<R[]>;
  }

  selectForUpdate<R>(head: string, column: string, key: string): Promise<R[]> {
    const load = (keys: string[]): Promise<Row[]> =>
      selectForUpdate(this.transaction, ...whereIn(head, column, keys));
    return this.gathered(`${head} ${column} for update`, column, key, load) as Promise<R[]>;
  }

  /** Deletes the rows with exactly this key, at once. False if there are none, as when another transaction was first. */
  async take(table: string, column: string, key: string): Promise<boolean> {
    const { database, transaction } = this;
    const load = async (keys: string[]): Promise<Row[]> => {
      const [where, values] = whereIn('', column, keys);
      const exactly = `${database.bytesOf(column)} IN (${values.map(() => database.bytesOf('?')).join(', ')})`;
      // For one key the count of deleted rows is the answer, even without locks. For several, read which exist first.
      const rows =
        keys.length === 1
          ? [{ [column]: keys[0] }]
          : await selectForUpdate(
              transaction,
              `SELECT ${column} AS ${column} FROM ${table} ${where}`,
              values,
            );
      const result = await transaction.queryRunner?.query(
        `DELETE FROM ${table} ${where} AND ${exactly}`,
        [...values, ...values],
        true,
      );
      return result?.affected ? rows : [];
    };
    return (await this.gathered(`take ${table} ${column}`, column, key, load)).length > 0;
  }

  /** Runs for the first job that asks, on behalf of all. */
  once(name: string, work: (transaction: Transaction) => Promise<unknown>): Promise<unknown> {
    if (!this.preparations.has(name)) this.preparations.set(name, work(this.transaction));
    return this.preparations.get(name) as Promise<unknown>;
  }

  delete(table: string, column: string, key: string): Promise<void> {
    const deletion = this.deletions.get(`${table} ${column}`) ?? { table, column, keys: [] };
    this.deletions.set(`${table} ${column}`, deletion);
    deletion.keys.push(key);
    return Promise.resolve();
  }

  insert(table: string, row: object): Promise<void> {
    this.insertions.set(table, [...(this.insertions.get(table) ?? []), row]);
    return Promise.resolve();
  }

  async apply(): Promise<void> {
    const { database, transaction } = this;
    for (const { table, column, keys } of this.deletions.values())
      await database.executeIn(transaction, ...whereIn(`DELETE FROM ${table}`, column, keys));
    for (const [table, rows] of this.insertions)
      for (const some of inStatements(rows, Infinity))
        await (this.isBrief
          ? database.insertBriefly(table, some, transaction)
          : database.executeIn(transaction, ...insertionOf(table, some)));
  }

  private async gathered(
    name: string,
    column: string,
    key: string,
    load: (keys: string[]) => Promise<Row[]>,
  ): Promise<Row[]> {
    let selection = this.selections.get(name);
    if (!selection) {
      const keys: string[] = [];
      // Wait for pending promise callbacks, so that the other jobs have added their keys.
      const rows = new Promise((resolve) => process.nextTick(resolve)).then(() => {
        this.selections.delete(name);
        return groupedBy(keys, load, (row) => row[column]);
      });
      this.selections.set(name, (selection = { keys, rows }));
    }
    const position = selection.keys.push(key) - 1;
    return (await selection.rows)[position] as Row[];
  }
}
