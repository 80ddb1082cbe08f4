import type Sqlite from 'better-sqlite3';
import { OperatorError } from '@perennial/platform/config';

const OR_MYSQL = 'Or set DATABASE_URL to a MySQL database, which does not need it.';

interface Driver {
  readonly name: string;
  readonly ifMissing: string;
  readonly ifUnbuilt: string;
}

const VERSION_12: Driver = {
  name: 'better-sqlite3',
  ifMissing:
    'npm leaves it out where it cannot be built: install python3, make and a C++ compiler, then install Perennial again without --omit=optional.',
  ifUnbuilt: 'Run `npm rebuild better-sqlite3`',
};
const VERSION_13: Driver = {
  name: 'better-sqlite3-13',
  ifMissing: 'Install Perennial again with this Node, and without --omit=optional.',
  ifUnbuilt: 'Run `npm explore better-sqlite3-13 -- npm run build-release`',
};

/**
 * Version 13 does not run on Node 20. Version 12, once compiled for Node 24.19 or later, aborts the process when
 * one of its objects is collected (nodejs/node#65446).
 */
export function sqliteDriverFor(nodeVersion: string = process.versions.node): Driver {
  return parseInt(nodeVersion) >= 24 ? VERSION_13 : VERSION_12;
}

/** The driver is an optional dependency with a native part, so an installation may lack either. */
export async function loadSqliteDriver(): Promise<typeof Sqlite> {
  const { name, ifMissing, ifUnbuilt } = sqliteDriverFor();
  try {
    const { default: Connection } = (await import(name)) as { default: typeof Sqlite };
    // The native part is loaded only by the first connection.
    new Connection(':memory:').close();
    return Connection;
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    const [cause = ''] = message.split('\n');
    if (code === 'MODULE_NOT_FOUND' && cause.includes(`'${name}'`))
      throw new OperatorError(
        `SQLite needs the package ${name}, which is not installed. ${ifMissing} ${OR_MYSQL}`,
      );
    throw new OperatorError(
      `SQLite needs the native part of ${name}, which is not built for Node ${process.versions.node} on this machine (${cause}). ` +
        `${ifUnbuilt}, which may need python3, make and a C++ compiler. ${OR_MYSQL}`,
    );
  }
}

/** A connection past TypeORM, to a file that exists. */
export async function openSqliteFile(path: string, timeoutMs: number): Promise<Sqlite.Database> {
  return new (await loadSqliteDriver())(path, { fileMustExist: true, timeout: timeoutMs });
}
