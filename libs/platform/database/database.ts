import { setTimeout as sleep } from 'node:timers/promises';
import { Raw } from 'typeorm';
import type { DataSource, DataSourceOptions, EntityManager, FindOperator } from 'typeorm';
import type { DatabaseTarget } from '@perennial/platform/config';
import { DeadlockError, DuplicateKeyError } from './errors';
import { insertionOf } from './insert-rows';
import { LiveSchema, readLiveSchema } from './live-schema';
import { LockWaits } from './lock-waits';
import type { ResultSet } from './result-set';
import type { Snapshot } from './snapshot';
import { readWallClock, WallClock } from './wall-clock';

export type Dialect = DatabaseTarget['dialect'];
export type SqlValue = string | number | Buffer | null;
export type Row = Record<string, unknown>;

export interface DatabaseOptions {
  readonly target: DatabaseTarget;
  readonly entities: DataSourceOptions['entities'];
  readonly clientTable?: string;
  readonly poolSize?: number;
  readonly timeoutMs?: number;
  /** The zone of DATETIME values. By default that of the URL, or else the database's own. */
  readonly timeZone?: string;
  /** Creates and changes nothing, not even a missing SQLite file. */
  readonly readOnly?: boolean;
}

export interface WorkOptions {
  /** Overrides the deadline for work that is slow by nature. `Infinity` has none. */
  readonly timeoutMs?: number;
  /** Treats a duplicate key as a lost race: the work runs again and finds the winner's row. */
  readonly retryDuplicates?: boolean;
  /** What a transaction will lock. If that is held, it waits in one line with other work on the same subject. */
  readonly subject?: string;
  /** How long a transaction is repeated that meets a lock. By default, as long as its deadline. */
  readonly patienceMs?: number;
  /** Undoes even work that succeeded, for a dry run. */
  readonly rollBack?: boolean;
}

type Work<T> = (manager: EntityManager) => Promise<T>;

export const DEFAULT_TIMEOUT_MS = 3000;
const MAX_ATTEMPTS = 10;
const DELETE_BATCH = 500;

/**
 * All access to the database. Every unit of work has a deadline and throws only our own error types.
 * Work must use the manager that it is given and start no other unit: on SQLite that would wait for itself.
 */
export abstract class Database {
  abstract readonly dialect: Dialect;
  /** The tables as they really are, which on an adopted database is anybody's guess. */
  schema: LiveSchema = new LiveSchema([]);
  clock: WallClock = new WallClock(0);
  readonly timeoutMs: number;
  readonly lockWaits: LockWaits = new LockWaits();
  protected abstract readonly begin: string;

  constructor(
    protected readonly dataSource: DataSource,
    protected readonly options: DatabaseOptions,
  ) {
    this.timeoutMs = options.timeoutMs ?? DEFAULT_TIMEOUT_MS;
  }

  /** Runs work on one connection, each statement committing by itself. */
  abstract session<T>(work: Work<T>, options?: WorkOptions): Promise<T>;

  /** One prepared statement, past TypeORM. For the measured hot path. */
  abstract execute<R = Row>(sql: string, values: readonly SqlValue[]): Promise<R[]>;

  /** The same, as part of a session or a transaction. */
  abstract executeIn<R = Row>(manager: EntityManager, sql: string, values: readonly SqlValue[]): Promise<R[]>;

  /** One query that the operator wrote, which runs as it would over JDBC. */
  abstract executeForOperator(sql: string, values: readonly SqlValue[]): Promise<ResultSet>;

  /** Every row of a table, whose alias is `r`, in constant memory and with no need for a key. */
  abstract scan<R = Row>(table: string, columns: readonly string[]): AsyncIterable<R>;

  /** The caller closes it. */
  abstract openSnapshot(): Promise<Snapshot>;

  /** SQL for a text's bytes, which compare exactly whatever the collation. */
  abstract bytesOf(expression: string): string;

  /** SQL for a date column as epoch seconds, read by the database's own clock. */
  abstract epochSecondsOf(expression: string): string;

  /** SQL to put after the columns of a SELECT, so that `clock.follow` learns from its rows. */
  abstract readonly andZone: string;

  /** SQL that turns an INSERT into an update when `key` is taken. */
  abstract onConflict(key: string, assignments: string): string;

  protected abstract limitedDelete(table: string, condition: string, limit: number): string;

  /** Runs work atomically. It may run more than once, so it must have no effect outside the database. */
  transaction<T>(work: Work<T>, options: WorkOptions = {}): Promise<T> {
    const attempt = async (manager: EntityManager): Promise<T> => {
      await manager.query(this.begin);
      try {
        const result = await work(manager);
        await manager.query(options.rollBack ? 'ROLLBACK' : 'COMMIT');
        return result;
      } catch (error) {
        // This fails only if the transaction or the connection is gone already.
        await manager.query('ROLLBACK').catch(() => undefined);
        throw error;
      }
    };
    const { subject, timeoutMs = this.timeoutMs, patienceMs = timeoutMs } = options;
    return this.lockWaits.run(subject, patienceMs, () =>
      this.retrying(() => this.writingSession(attempt, options), options.retryDuplicates),
    );
  }

  /** One INSERT, which throws `LockedError` sooner than wait for long: somebody may hold the gap that a key falls into. */
  insertBriefly(table: string, rows: readonly object[], transaction?: EntityManager): Promise<unknown> {
    const [sql, values] = insertionOf(table, rows);
    return transaction ? this.executeIn(transaction, sql, values) : this.execute(sql, values);
  }

  /** Deletes in short transactions, so that nothing waits long behind it. Yields the rows that each removed. `guard` begins each. */
  async *deleteInBatches(
    table: string,
    condition: string,
    values: readonly SqlValue[],
    guard?: Work<void>,
  ): AsyncIterable<number> {
    const sql = this.limitedDelete(table, condition, DELETE_BATCH);
    for (let removed = DELETE_BATCH; removed === DELETE_BATCH;) {
      removed = await this.transaction(async (transaction) => {
        await guard?.(transaction);
        return (await transaction.queryRunner?.query(sql, [...values], true))?.affected ?? 0;
      });
      yield removed;
    }
  }

  async count(table: string, condition: string, values: readonly SqlValue[]): Promise<number> {
    const sql = `SELECT COUNT(*) AS total FROM ${table} WHERE ${condition}`;
    const [row] = await this.session((manager) => manager.query<Row[]>(sql, [...values]), {
      timeoutMs: Infinity,
    });
    return Number(row?.total);
  }

  /** A condition that holds for exactly this text, or one of these: no other case, accent, emoji or trailing space. */
  exactly(table: string, column: string, ...values: string[]): FindOperator<string> {
    // MySQL answers a comparison with text outside the column's character set with an error.
    const storable = values.filter(
      (value) => this.schema.table(table)?.column(column)?.canEncode(value) !== false,
    );
    if (storable.length === 0) return Raw(() => '1 = 0') as FindOperator<string>;
    const parameters = Object.fromEntries(
      storable.map((value, index) => [`exact_${column}_${index}`, value]),
    );
    const sql = (name: string): string =>
      Object.keys(parameters)
        .map((each) => `${name} = :${each} AND ${this.bytesOf(name)} = ${this.bytesOf(`:${each}`)}`)
        .join(' OR ');
    return Raw((name) => `(${sql(name)})`, parameters) as FindOperator<string>;
  }

  /** Throws unless the database answers and would take a write. It waits for no lock that only holds up writes. */
  async assertReady(): Promise<void> {
    // A real table: a Galera node that has lost its cluster still answers SELECT 1.
    await this.execute('SELECT name FROM perennial_meta LIMIT 1', []);
  }

  /** Reads the schema and the clock again, at start and after a migration. */
  async inspect(): Promise<void> {
    const { target, timeZone } = this.options;
    this.schema = await this.session(readLiveSchema, { timeoutMs: 60_000 });
    this.clock = await readWallClock(
      this,
      timeZone ?? (target.dialect === 'mysql' ? target.timeZone : undefined),
    );
  }

  async close(): Promise<void> {
    if (!this.dataSource.isInitialized) return;
    // A hung server would never acknowledge the goodbye.
    await Promise.race([
      this.dataSource.destroy().catch(() => undefined),
      sleep(this.timeoutMs, undefined, { ref: false }),
    ]);
  }

  /** The session under a transaction. */
  protected writingSession<T>(work: Work<T>, options: WorkOptions): Promise<T> {
    return this.session(work, options);
  }

  protected async retrying<T>(attempt: () => Promise<T>, retryDuplicates = false): Promise<T> {
    const deadline = performance.now() + this.timeoutMs;
    for (let attempts = 1; ; attempts++) {
      try {
        return await attempt();
      } catch (error) {
        const lostRace =
          error instanceof DeadlockError || (retryDuplicates && error instanceof DuplicateKeyError);
        // In a cluster, a busy node can win a row again and again before another gets its turn.
        const hasTime = error instanceof DeadlockError && performance.now() < deadline;
        if (!lostRace || (attempts >= MAX_ATTEMPTS && !hasTime)) throw error;
        await sleep(Math.random() * 10 * Math.min(attempts, MAX_ATTEMPTS));
      }
    }
  }
}
