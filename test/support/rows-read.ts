import { createRequire } from 'node:module';
import type BetterSqlite from 'better-sqlite3';
import { sqliteDriverFor } from '../../libs/platform/database/sqlite-driver';
import { isMysql, tableNames } from './database';
import type { TestDatabase } from './database';

const Sqlite: typeof BetterSqlite = createRequire(__filename)(sqliteDriverFor().name);

/** How many rows the database visits, returned or not, while a server in this process does some work. */
export function rowsRead(database: TestDatabase, work: () => Promise<unknown>) {
  return (isMysql ? countedByMysql : countedByReplay)(database, work);
}

async function countedByMysql(database: TestDatabase, work: () => Promise<unknown>) {
  const total = async () => {
    const [{ n }] = await database.query(
      'SELECT SUM(COUNT_FETCH) AS n FROM performance_schema.table_io_waits_summary_by_table WHERE OBJECT_SCHEMA = DATABASE()',
    );
    return Number(n);
  };
  const before = await total();
  await work();
  return (await total()) - before;
}

/** The driver gives no such count. So the queries run again, on views that hide the tables and count each row. */
async function countedByReplay(database: TestDatabase, work: () => Promise<unknown>) {
  const connection = new Sqlite(database.url.slice('sqlite:'.length));
  const spy = jest.spyOn(Object.getPrototypeOf(connection.prepare('SELECT 1')), 'all');
  await work();
  const queries = spy.mock.calls.map((values, index) => ({
    sql: (spy.mock.contexts[index] as BetterSqlite.Statement).source,
    values,
  }));
  spy.mockRestore();
  let count = 0;
  connection.function('visit', { varargs: true }, () => ++count);
  for (const table of await tableNames(database))
    if (!table.startsWith('sqlite_'))
      connection.exec(`CREATE TEMP VIEW ${table} AS SELECT * FROM main.${table} WHERE visit(rowid)`);
  for (const { sql, values } of queries) if (/^SELECT/.test(sql)) connection.prepare(sql).all(...values);
  connection.close();
  return count;
}
