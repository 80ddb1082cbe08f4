import type { EntityManager } from 'typeorm';
import type { Database, Row } from './database';
import { insertionOf } from './insert-rows';
import { selectForUpdate } from './locks';
import { groupedBy, whereIn } from './lookup';
import { inStatements } from './statement-size';

interface Selection {
  readonly keys: string[];
  readonly rows: Promise<Row[][]>;
}

/**
 * What several jobs do side by side in one transaction. Their reads of one kind become one statement, and so do their
 * writes. Those are applied when every job is done, deletions first, so a job does not see its own.
 */
export class StatementBatch {
  private readonly selections = new Map<string, Selection>();
  private readonly deletions = new Map<string, { table: string; column: string; keys: string[] }>();
  private readonly insertions = new Map<string, object[]>();
  private readonly preparations = new Map<string, Promise<unknown>>();

  constructor(
    private readonly database: Database,
    /** For a statement that cannot be shared. It runs at once. */
    readonly manager: EntityManager,
    /** Whether its INSERTs are cut short rather than wait for a lock. */
    private readonly isBrief: boolean,
  ) {}

  /** `head` is a SELECT up to its WHERE, with `column` among its columns. */
  select<R>(head: string, column: string, key: string): Promise<R[]> {
    const load = (keys: string[]): Promise<Row[]> =>
      this.database.executeIn(this.manager, ...whereIn(head, column, keys));
    return this.gathered(`${head} ${column}`, column, key, load) as Promise<R[]>;
  }

  /** The same, for rows that the job may go on to change. */
  selectForUpdate<R>(head: string, column: string, key: string): Promise<R[]> {
    const load = (keys: string[]): Promise<Row[]> =>
      selectForUpdate(this.manager, ...whereIn(head, column, keys));
    return this.gathered(`${head} ${column} for update`, column, key, load) as Promise<R[]>;
  }

  /** Deletes the rows with exactly this key, at once. False if there are none, as when another transaction was first. */
  async take(table: string, column: string, key: string): Promise<boolean> {
    const { database, manager } = this;
    const load = async (keys: string[]): Promise<Row[]> => {
      const [where, values] = whereIn('', column, keys);
      const exactly = `${database.bytesOf(column)} IN (${values.map(() => database.bytesOf('?')).join(', ')})`;
      // The count of deleted rows speaks for one key, also where nothing can be locked. Several need a look first.
      const rows =
        keys.length === 1
          ? [{ [column]: keys[0] }]
          : await selectForUpdate(manager, `SELECT ${column} AS ${column} FROM ${table} ${where}`, values);
      const result = await manager.queryRunner?.query(
        `DELETE FROM ${table} ${where} AND ${exactly}`,
        [...values, ...values],
        true,
      );
      return result?.affected ? rows : [];
    };
    return (await this.gathered(`take ${table} ${column}`, column, key, load)).length > 0;
  }

  /** Runs for the first job that asks, on behalf of all. */
  once(name: string, work: (manager: EntityManager) => Promise<unknown>): Promise<unknown> {
    if (!this.preparations.has(name)) this.preparations.set(name, work(this.manager));
    return this.preparations.get(name) as Promise<unknown>;
  }

  /** As the database compares, so only for a key that is a digest. */
  delete(table: string, column: string, key: string): void {
    const deletion = this.deletions.get(`${table} ${column}`) ?? { table, column, keys: [] };
    this.deletions.set(`${table} ${column}`, deletion);
    deletion.keys.push(key);
  }

  /** All rows for one table have the same columns, in the same order. */
  insert(table: string, row: object): void {
    this.insertions.set(table, [...(this.insertions.get(table) ?? []), row]);
  }

  async apply(): Promise<void> {
    const { database, manager } = this;
    for (const { table, column, keys } of this.deletions.values())
      await database.executeIn(manager, ...whereIn(`DELETE FROM ${table}`, column, keys));
    for (const [table, rows] of this.insertions)
      for (const some of inStatements(rows, Infinity))
        await (this.isBrief
          ? database.insertBriefly(table, some, manager)
          : database.executeIn(manager, ...insertionOf(table, some)));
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
      // After the promises that are settled, by when the other jobs have come as far.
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
