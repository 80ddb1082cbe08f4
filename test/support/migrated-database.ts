import { readFileSync, writeFileSync } from 'node:fs';
import { applyMigrations } from '@perennial/migrations';
import { parseDatabaseUrl } from '@perennial/platform/config';
import { openDatabase } from '@perennial/platform/database';
import { createDatabase, isMysql } from './database';
import type { TestDatabase } from './database';

declare const KEPT_BY_WORKER: { migratedSqlite?: Buffer };

export async function migrate(database: TestDatabase, clientTable = 'oauth_client_details') {
  const connection = await openDatabase({
    target: parseDatabaseUrl(database.url),
    entities: [],
    timeoutMs: 30_000,
  });
  await applyMigrations(connection, clientTable).finally(() => connection.close());
}

/** On SQLite it is a copy of a file that each worker migrates once. On MySQL the server's start migrates it. */
export async function createServableDatabase() {
  const database = await createDatabase();
  if (isMysql) return database;
  const file = database.url.slice('sqlite:'.length);
  if (KEPT_BY_WORKER.migratedSqlite) writeFileSync(file, KEPT_BY_WORKER.migratedSqlite);
  else KEPT_BY_WORKER.migratedSqlite = await migrate(database).then(() => readFileSync(file));
  return database;
}
