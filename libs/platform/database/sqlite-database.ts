import { closeSync, existsSync, mkdirSync, openSync } from 'node:fs';
import { dirname } from 'node:path';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { Mutex, withTimeout } from 'async-mutex';
import type { MutexInterface } from 'async-mutex';
import { DataSource } from 'typeorm';
import type { DataSourceOptions, EntityManager } from 'typeorm';
import { Database, DEFAULT_TIMEOUT_MS } from './database';
import type { DatabaseOptions, Row, SqlValue, WorkOptions } from './database';
import { DatabaseUnavailableError, translateError } from './errors';
import type { ResultColumn, ResultSet } from './result-set';
import type { Snapshot } from './snapshot';
import { loadSqliteDriver } from './sqlite-driver';
import { SqliteRoom } from './sqlite-room';
import { SqliteSnapshot } from './sqlite-snapshot';
import { whenUnlocked } from './sqlite-write-lock';

/** The little that we use of better-sqlite3 directly. */
interface Connection {
  readonly open: boolean;
  exec(sql: string): unknown;
  pragma(statement: string): unknown;
  prepare(sql: string): Statement;
}

interface Statement {
  columns(): { name: string; table: string | null; column: string | null; type: string | null }[];
  raw(): Statement;
  safeIntegers(): Statement;
  all(...values: SqlValue[]): unknown[][];
}

function connectionOf({ driver }: DataSource): Connection {
  return (driver as unknown as { databaseConnection: Connection }).databaseConnection;
}

const SCAN_BATCH = 500;
const COLUMN_TYPES = new Map<string, ResultColumn['type']>([
  ['bigint', 'bigint'],
  ['json', 'json'],
]);

export class SqliteDatabase extends Database {
  readonly dialect = 'sqlite';
  readonly andZone = '';
  /** Takes the file's write lock at once, so a transaction never fails halfway for another process's sake. */
  protected readonly begin = 'BEGIN IMMEDIATE';
  /** There is one connection, so without this one request's rollback would undo another's writes. */
  private readonly mutex: MutexInterface = withTimeout(
    new Mutex(),
    this.timeoutMs,
    new DatabaseUnavailableError('The database is busy'),
  );

  private readonly path = String(this.dataSource.options.database);
  private readonly room = new SqliteRoom(this.path, (work) => this.transaction(work));
  /** Those that run or wait. */
  private writes = 0;
  private reader?: Promise<DataSource>;

  static async connect(
    path: string,
    options: DatabaseOptions,
    shared: Pick<DataSourceOptions, 'entities' | 'namingStrategy' | 'migrationsTableName'>,
  ): Promise<Database> {
    const driver = await loadSqliteDriver();
    const database = options.readOnly && !existsSync(path) ? ':memory:' : path;
    if (database !== ':memory:' && !existsSync(path)) createPrivateFile(path);
    const dataSource = new DataSource({
      ...shared,
      type: 'better-sqlite3',
      driver,
      database,
      timeout: options.timeoutMs ?? DEFAULT_TIMEOUT_MS,
      prepareDatabase: (connection: Connection) =>
        options.readOnly ? void connection.pragma('query_only = ON') : makeDurable(connection),
    });
    return new SqliteDatabase(await dataSource.initialize(), options);
  }

  /** While a write runs or waits, reads go to a second connection, so that no import or lock holds up a token check. */
  async session<T>(work: (manager: EntityManager) => Promise<T>): Promise<T> {
    try {
      // A second connection to a database in memory would open another.
      if (this.writes === 0 || this.path === ':memory:')
        return await this.mutex.runExclusive(() => work(this.dataSource.createQueryRunner().manager));
      return await work((await this.openReader()).createQueryRunner().manager);
    } catch (error) {
      throw translateError(error);
    }
  }

  /** The work is one transaction or one statement, so it has done nothing if it finds the file locked. */
  protected override async writingSession<T>(work: (manager: EntityManager) => Promise<T>): Promise<T> {
    const deadline = performance.now() + this.timeoutMs;
    this.writes++;
    try {
      return await this.mutex.runExclusive(() => whenUnlocked(() => this.withoutBlocking(work), deadline));
    } catch (cause) {
      const error = translateError(cause);
      this.room.noteFailure(error);
      throw error;
    } finally {
      this.writes--;
    }
  }

  /** The driver is synchronous, so a loop of batches would otherwise never let a request in. */
  override async transaction<T>(
    work: (manager: EntityManager) => Promise<T>,
    options?: WorkOptions,
  ): Promise<T> {
    await nextTurn();
    return super.transaction(work, options);
  }

  override async assertReady(): Promise<void> {
    await super.assertReady();
    if (this.path !== ':memory:') await this.room.assertEnough();
  }

  override async close(): Promise<void> {
    await (await this.reader?.catch(() => undefined))?.destroy();
    this.reader = undefined;
    await super.close();
  }

  execute<R = Row>(sql: string, values: readonly SqlValue[]): Promise<R[]> {
    const work = (manager: EntityManager): Promise<R[]> => manager.query<R[]>(sql, [...values]);
    return /^\s*SELECT\b/i.test(sql) ? this.session(work) : this.writingSession(work);
  }

  executeIn<R = Row>(manager: EntityManager, sql: string, values: readonly SqlValue[]): Promise<R[]> {
    return manager.query<R[]>(sql, [...values]);
  }

  executeForOperator(sql: string, values: readonly SqlValue[]): Promise<ResultSet> {
    return this.session(({ dataSource }) => {
      const statement = connectionOf(dataSource).prepare(sql);
      const columns = statement.columns().map(({ name, table, column, type }) => ({
        label: name,
        origin: table === null ? undefined : `${table}.${column}`.toLowerCase(),
        type: COLUMN_TYPES.get(type?.toLowerCase().replace(/[ (].*/, '') ?? ''),
      }));
      return Promise.resolve({
        columns,
        rows: statement
          .raw()
          .safeIntegers()
          .all(...values),
      });
    });
  }

  async *scan<R = Row>(table: string, columns: readonly string[]): AsyncIterable<R> {
    const sql = `SELECT rowid AS position, ${columns.join(', ')} FROM \`${table}\` AS r WHERE rowid > ? ORDER BY rowid LIMIT ${SCAN_BATCH}`;
    for (let after: number | undefined = 0; after !== undefined;) {
      const rows: (R & { position: number })[] = await this.execute(sql, [after]);
      yield* rows as R[];
      after = rows.at(-1)?.position;
    }
  }

  openSnapshot(): Promise<Snapshot> {
    return SqliteSnapshot.open(this.path, this.timeoutMs);
  }

  /** The driver waits for a lock by stopping the event loop. Only sessions are left to do so: migrations write in one. */
  private async withoutBlocking<T>(work: (manager: EntityManager) => Promise<T>): Promise<T> {
    const connection = connectionOf(this.dataSource);
    // A write that was still waiting when the database was closed.
    if (!connection.open) throw new DatabaseUnavailableError('The database is closed');
    connection.exec('PRAGMA busy_timeout = 0');
    try {
      return await work(this.dataSource.createQueryRunner().manager);
    } finally {
      if (connection.open) connection.exec(`PRAGMA busy_timeout = ${this.timeoutMs}`);
    }
  }

  private openReader(): Promise<DataSource> {
    const prepareDatabase = (connection: Connection): void => void connection.pragma('query_only = ON');
    const open = (): Promise<DataSource> =>
      new DataSource({ ...this.dataSource.options, prepareDatabase } as DataSourceOptions).initialize();
    return (this.reader ??= open().catch((error: unknown) => {
      this.reader = undefined;
      throw error;
    }));
  }

  protected limitedDelete(table: string, condition: string, limit: number): string {
    return `DELETE FROM ${table} WHERE rowid IN (SELECT rowid FROM ${table} WHERE ${condition} LIMIT ${limit})`;
  }

  bytesOf(expression: string): string {
    return `CAST(${expression} AS BLOB)`;
  }

  epochSecondsOf(expression: string): string {
    return `unixepoch(${expression})`;
  }

  onConflict(key: string, assignments: string): string {
    return `ON CONFLICT (${key}) DO UPDATE SET ${assignments}`;
  }
}

/** The file holds usable tokens, so only its owner may read it. */
function createPrivateFile(path: string): void {
  mkdirSync(dirname(path), { recursive: true });
  closeSync(openSync(path, 'a', 0o600));
}

async function makeDurable(connection: Connection): Promise<void> {
  // Changing the journal mode does not wait for a lock, and two processes may start at once.
  for (let attempts = 1; ; attempts++) {
    try {
      connection.pragma('journal_mode = WAL');
      break;
    } catch (error) {
      if (attempts === 20 || !(translateError(error) instanceof DatabaseUnavailableError)) throw error;
      await sleep(Math.random() * 100);
    }
  }
  connection.pragma('synchronous = FULL');
}
