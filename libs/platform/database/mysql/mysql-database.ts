import type { Connection } from 'mysql2';
import { DataSource } from 'typeorm';
import type { DataSourceOptions, EntityManager } from 'typeorm';
import type { MysqlTarget } from '@perennial/platform/config';
import { Database, DEFAULT_TIMEOUT_MS } from '../database';
import type { DatabaseOptions, Row, SqlValue, WorkOptions } from '../database';
import { isCollationMix, translateError } from '../errors';
import { insertionOf } from '../insert-rows';
import type { ResultSet } from '../result-set';
import { ZONE_COLUMNS } from '../session-zone';
import type { Snapshot } from '../snapshot';
import { BriefWait } from './brief-wait';
import { Connector } from './connector';
import { changesNothing, Lease } from './lease';
import { LeaseRunner } from './lease-runner';
import { query } from './link';
import type { Link } from './link';
import { MysqlSnapshot } from './mysql-snapshot';
import { Pool } from './pool';
import type { LaneName } from './pool';
import { isReadOnly, OWN_COLLATION, profileFor, SHOW_READ_ONLY_FLAGS, toVariables } from './session-settings';
import type { Profile } from './session-settings';
import { asTheyAre, execute, asResultSet } from './statements';

type Work<T> = (manager: EntityManager) => Promise<T>;

export class MysqlDatabase extends Database {
  readonly dialect = 'mysql';
  readonly andZone: string = `, ${ZONE_COLUMNS}`;
  protected readonly begin = 'START TRANSACTION';
  private readonly ownProfile = profileFor(this.timeoutMs);
  private readonly operatorProfile: Profile;
  /** The default before MySQL 8. Upgraded tables still have it, and a query on them may need it. */
  private readonly olderOperatorProfile?: Profile;

  private constructor(
    dataSource: DataSource,
    options: DatabaseOptions,
    private readonly connector: Connector,
    private readonly pool: Pool,
    private readonly briefWait: BriefWait,
    collation?: string,
  ) {
    super(dataSource, options);
    const withCollation = (name?: string): Profile => ({
      ...this.ownProfile,
      operator: { timeoutMs: this.timeoutMs, collation: name },
    });
    this.operatorProfile = withCollation(collation);
    if (collation === undefined) this.olderOperatorProfile = withCollation(OWN_COLLATION);
  }

  static async connect(
    target: MysqlTarget,
    options: DatabaseOptions,
    shared: Pick<DataSourceOptions, 'entities' | 'namingStrategy' | 'migrationsTableName'>,
  ): Promise<Database> {
    const { timeoutMs = DEFAULT_TIMEOUT_MS, poolSize = 10, readOnly = false } = options;
    const { createConnection } = await import('mysql2');
    const connector = new Connector(createConnection, target, timeoutMs, readOnly);
    const first = await connector.open().catch(async (error: NodeJS.ErrnoException) => {
      if (error.code !== 'ER_BAD_DB_ERROR' || !target.createDatabase || readOnly) throw error;
      await connector.createDatabase();
      return connector.open();
    });
    const pool = new Pool(() => connector.open(), poolSize);
    try {
      const dataSource = await startTypeOrm({ ...shared, database: target.database }, first, pool);
      pool.add(first);
      return new MysqlDatabase(
        dataSource,
        options,
        connector,
        pool,
        new BriefWait(first.variables),
        target.collation,
      );
    } catch (error) {
      first.destroy();
      throw error;
    }
  }

  session<T>(work: Work<T>, options?: WorkOptions): Promise<T> {
    return this.managed('read', work, options);
  }

  protected override writingSession<T>(work: Work<T>, options: WorkOptions): Promise<T> {
    return this.managed('write', work, options);
  }

  execute<R = Row>(sql: string, values: readonly SqlValue[]): Promise<R[]> {
    const reads = changesNothing(sql);
    const attempt = (): Promise<R[]> =>
      this.retrying(() =>
        this.leased(reads ? 'read' : 'write', this.ownProfile, this.timeoutMs, (lease) =>
          lease.run(reads, (connection) => execute(connection, { sql }, values, asTheyAre<R>)),
        ),
      );
    return reads ? attempt() : this.lockWaits.run(undefined, this.timeoutMs, attempt);
  }

  executeIn<R = Row>(manager: EntityManager, sql: string, values: readonly SqlValue[]): Promise<R[]> {
    return (manager.queryRunner as LeaseRunner).prepared(sql, values);
  }

  override insertBriefly(
    table: string,
    rows: readonly object[],
    transaction?: EntityManager,
  ): Promise<unknown> {
    // What has been written to such a table stays, so its statement must not be cut short.
    if (!this.schema.table(table)?.facts.transactional) return super.insertBriefly(table, rows, transaction);
    const [sql, values] = insertionOf(table, rows);
    const send = (connection: Connection): Promise<unknown> =>
      this.briefWait.write(connection, sql, values, (work) => this.session(work));
    return transaction
      ? (transaction.queryRunner as LeaseRunner).inTurn(sql, send)
      : this.retrying(() =>
          this.leased('write', this.ownProfile, this.timeoutMs, (lease) => lease.run(false, send)),
        );
  }

  executeForOperator(sql: string, values: readonly SqlValue[]): Promise<ResultSet> {
    const runIn = (lease: Lease): Promise<ResultSet> =>
      lease.run(true, (connection) => execute(connection, { sql, rowsAsArray: true }, values, asResultSet));
    return this.retrying(() =>
      this.leased('operator', this.operatorProfile, this.timeoutMs, (lease) =>
        runIn(lease).catch((error: unknown) => {
          if (!this.olderOperatorProfile || !isCollationMix(error)) throw error;
          lease.profile = this.olderOperatorProfile;
          return runIn(lease);
        }),
      ),
    );
  }

  async *scan<R = Row>(table: string, columns: readonly string[]): AsyncIterable<R> {
    const lease = new Lease(this.pool, 'read', profileFor(Infinity));
    try {
      // The server counts a connection as silent while we are still working through its rows.
      const connection = await lease.run(true, (candidate) =>
        query(candidate, 'SET SESSION wait_timeout = DEFAULT').then(() => candidate),
      );
      lease.retire();
      const rows = connection
        .query(`SELECT ${columns.join(', ')} FROM \`${table}\` AS r`)
        .stream({ highWaterMark: 100 });
      const fail = (error: Error): void => void rows.destroy(error);
      connection.once('error', fail);
      yield* rows;
      connection.off('error', fail);
      lease.end();
    } catch (error) {
      throw translateError(error);
    } finally {
      lease.discard();
    }
  }

  openSnapshot(): Promise<Snapshot> {
    return MysqlSnapshot.open(() => this.connector.open(), this.schema);
  }

  override async assertReady(): Promise<void> {
    await super.assertReady();
    await this.session(async (manager) => {
      // Some accounts may write all the same, so a write decides. It is not tried always: a backup would hold it up.
      if (isReadOnly(toVariables(await manager.query<Row[]>(SHOW_READ_ONLY_FLAGS))))
        await manager.query('UPDATE perennial_meta SET value = value WHERE 1 = 0');
    });
  }

  protected limitedDelete(table: string, condition: string, limit: number): string {
    return `DELETE FROM ${table} WHERE ${condition} LIMIT ${limit}`;
  }

  bytesOf(expression: string): string {
    return `CAST(CONVERT(${expression} USING utf8mb4) AS BINARY)`;
  }

  epochSecondsOf(expression: string): string {
    return `UNIX_TIMESTAMP(${expression})`;
  }

  onConflict(_key: string, assignments: string): string {
    return `ON DUPLICATE KEY UPDATE ${assignments}`;
  }

  private managed<T>(
    lane: LaneName,
    work: Work<T>,
    { timeoutMs = this.timeoutMs }: WorkOptions = {},
  ): Promise<T> {
    const profile = timeoutMs === this.timeoutMs ? this.ownProfile : profileFor(timeoutMs);
    return this.leased(lane, profile, timeoutMs, (lease) =>
      work(new LeaseRunner(this.dataSource, lease, this.briefWait).manager),
    );
  }

  private async leased<T>(
    lane: LaneName,
    profile: Profile,
    timeoutMs: number,
    work: (lease: Lease) => Promise<T>,
  ): Promise<T> {
    const lease = new Lease(this.pool, lane, profile);
    let timer: NodeJS.Timeout | undefined;
    try {
      const result = await new Promise<T>((resolve, reject) => {
        if (timeoutMs !== Infinity) timer = setTimeout(() => reject(lease.expire(timeoutMs)), timeoutMs);
        work(lease).then(resolve, reject);
      });
      this.pool.noteSuccess(lease);
      return result;
    } catch (error) {
      throw translateError(error);
    } finally {
      clearTimeout(timer);
      lease.end();
    }
  }
}

/** TypeORM insists on a pool of its own, to ask for the server's version. All later work goes through a lease. */
async function startTypeOrm(
  options: Pick<DataSourceOptions, 'entities' | 'namingStrategy' | 'migrationsTableName'> & {
    database: string;
  },
  link: Link,
  pool: Pool,
): Promise<DataSource> {
  const lent = Object.assign(link.connection, { release: () => undefined });
  const createPool = (): object => ({
    getConnection: (give: (error: Error | null, connection?: unknown) => void) =>
      dataSource.isInitialized
        ? give(new Error('Work must use the manager that it is given'))
        : give(null, lent),
    end: (done: () => void) => void pool.close().then(done),
  });
  const dataSource: DataSource = new DataSource({ ...options, type: 'mysql', driver: { createPool } });
  return dataSource.initialize();
}
