import { randomBytes } from 'node:crypto';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import type BetterSqlite from 'better-sqlite3';
import mysql from 'mysql2/promise';
import { sqliteDriverFor } from '../../libs/platform/database/sqlite-driver';
import { afterFile } from './clean-up';
import { scratchFolder } from './helpers';

declare const MYSQL_SERVER_URL: string;

// The server's own: two copies of SQLite in one process would undo each other's file locks.
const Sqlite: typeof BetterSqlite = createRequire(__filename)(sqliteDriverFor().name);

export const isMysql = MYSQL_SERVER_URL !== '';

export interface TestDatabase {
  url: string;
  query(sql: string, values?: unknown[]): Promise<any[]>;
  /** Several statements. */
  script(sql: string): Promise<void>;
  count(table: string, condition?: string): Promise<number>;
}

function withCount(database: Omit<TestDatabase, 'count'>): TestDatabase {
  const count = async (table: string, condition = '1 = 1') =>
    Number((await database.query(`SELECT COUNT(*) AS n FROM ${table} WHERE ${condition}`))[0].n);
  return { ...database, count };
}

/** An empty database of its own, by default on the engine under test. */
export async function createDatabase(charset = 'utf8mb4', serverUrl = MYSQL_SERVER_URL) {
  if (!serverUrl) return createSqliteDatabase();
  const name = `perennial_test_${randomBytes(6).toString('hex')}`;
  const connection = await mysql.createConnection({
    uri: serverUrl,
    multipleStatements: true,
    dateStrings: true,
    charset: 'utf8mb4',
  });
  await connection.query(`CREATE DATABASE ${name} CHARACTER SET ${charset}; USE ${name}`);
  afterFile(async () => {
    await connection.query(`DROP DATABASE ${name}`);
    await connection.end();
  });
  const query = async (sql: string, values?: unknown[]) => (await connection.query(sql, values))[0] as any[];
  return withCount({
    url: new URL(`/${name}`, serverUrl).href,
    query,
    script: async (sql) => void (await query(sql)),
  });
}

export function createSqliteDatabase() {
  const path = join(scratchFolder(), 'test.sqlite');
  const use = async <T>(work: (connection: BetterSqlite.Database) => T) => {
    const connection = new Sqlite(path);
    try {
      return work(connection);
    } finally {
      connection.close();
    }
  };
  return withCount({
    url: `sqlite:${path}`,
    query: (sql, values = []) =>
      use((connection) => {
        const statement = connection.prepare(sql);
        return statement.reader ? statement.all(...values) : [statement.run(...values)];
      }),
    script: (sql) => use((connection) => void connection.exec(sql)),
  });
}

/** Takes an SQLite file's write lock, until the function that it returns is called. */
export function holdWriteLock({ url }: TestDatabase) {
  const connection = new Sqlite(url.slice('sqlite:'.length)).exec('BEGIN IMMEDIATE');
  const release = () => void connection.close();
  afterFile(release);
  return release;
}

/** The rows of some tables, comparable with `toEqual`. */
export async function snapshot(database: TestDatabase, columnsByTable: Record<string, string>) {
  const tables: Record<string, string[]> = {};
  for (const [table, columns] of Object.entries(columnsByTable)) {
    tables[table] = (await database.query(`SELECT ${columns} FROM ${table}`))
      .map((row) => JSON.stringify(row))
      .sort();
  }
  return tables;
}

export async function tableNames(database: TestDatabase) {
  const rows = await database.query(
    isMysql ? 'SHOW TABLES' : "SELECT name FROM sqlite_master WHERE type = 'table'",
  );
  return rows.map((row) => String(Object.values(row)[0])).sort();
}
