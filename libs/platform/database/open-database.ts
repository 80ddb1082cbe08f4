import { OperatorError } from '@perennial/platform/config';
import type { DatabaseTarget } from '@perennial/platform/config';
import type { Database, DatabaseOptions } from './database';
import { MysqlDatabase } from './mysql/mysql-database';
import { SqliteDatabase } from './sqlite-database';
import { CLIENT_TABLE, TableNames } from './table-names';

/** For messages: it has no credentials. */
export function placeOf(target: DatabaseTarget): string {
  return target.dialect === 'mysql' ? `${target.host}:${target.port}/${target.database}` : target.path;
}

export async function openDatabase(options: DatabaseOptions): Promise<Database> {
  const { target } = options;
  const shared = {
    entities: options.entities,
    namingStrategy: new TableNames(options.clientTable ?? CLIENT_TABLE),
    migrationsTableName: 'perennial_migrations',
  };
  let database: Database | undefined;
  try {
    database =
      target.dialect === 'mysql'
        ? await MysqlDatabase.connect(target, options, shared)
        : await SqliteDatabase.connect(target.path, options, shared);
    await database.inspect();
    return database;
  } catch (error) {
    await database?.close();
    if (error instanceof OperatorError) throw error;
    const { message, code } = error as NodeJS.ErrnoException;
    throw new OperatorError(
      `Cannot open the database at ${placeOf(target)}: ${message || code}. Check DATABASE_URL.`,
    );
  }
}
