import type { Connection } from 'mysql2';
import type { DataSource, ObjectLiteral } from 'typeorm';
import type { MysqlDriver } from 'typeorm/driver/mysql/MysqlDriver';
import { MysqlQueryRunner } from 'typeorm/driver/mysql/MysqlQueryRunner';
import type { SqlValue } from '../database';
import type { BriefWait } from './brief-wait';
import { changesNothing } from './lease';
import type { Lease } from './lease';
import { asTheyAre, execute } from './statements';

/** Sends TypeORM's statements through a lease, one after the other. */
export class LeaseRunner extends MysqlQueryRunner {
  private current?: Connection;
  private previous: Promise<unknown> = Promise.resolve();

  constructor(
    dataSource: DataSource,
    private readonly lease: Lease,
    private readonly briefWait: BriefWait,
  ) {
    super(dataSource.driver as MysqlDriver, 'master');
    this.manager = dataSource.createEntityManager(this);
  }

  override connect(): Promise<Connection | undefined> {
    return Promise.resolve(this.current);
  }

  override query(sql: string, values?: unknown[] | ObjectLiteral, structured?: boolean): Promise<never> {
    return this.inTurn(sql, async (connection) => {
      this.current = connection;
      const start = performance.now();
      const result: unknown = await super.query(sql, values, structured);
      if (sql === 'COMMIT') this.briefWait.noteCommit(performance.now() - start);
      return result as never;
    });
  }

  prepared<R>(sql: string, values: readonly SqlValue[]): Promise<R[]> {
    return this.inTurn(sql, (connection) => execute(connection, { sql }, values, asTheyAre<R>));
  }

  selectForUpdate<R>(sql: string, values: readonly SqlValue[]): Promise<R[]> {
    return this.inTurn(sql, (connection) => this.briefWait.selectForUpdate<R>(connection, sql, values));
  }

  inTurn<T>(sql: string, send: (connection: Connection) => Promise<T>): Promise<T> {
    const run = (): Promise<T> => this.lease.run(changesNothing(sql), send);
    const result = this.previous.then(run, run);
    this.previous = result;
    return result;
  }
}
