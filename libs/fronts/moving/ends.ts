import { existsSync, realpathSync } from 'node:fs';
import { isAdopted } from '@perennial/migrations';
import { OperatorError } from '@perennial/platform/config';
import type { DatabaseTarget, MysqlTarget, Settings } from '@perennial/platform/config';
import {
  assertSqliteFile,
  BulkWriter,
  LiveSchema,
  openDatabase,
  placeOf,
  refuseUnfinishedCopy,
} from '@perennial/platform/database';
import type { Database, DatabaseOptions } from '@perennial/platform/database';

/** A server's deadline is set for requests, and nobody waits for an answer here. */
const MIN_TIMEOUT_MS = 30_000;

/** Opens the two databases of a copy, and closes them together. */
export class Ends {
  private readonly opened: Database[] = [];

  constructor(
    private readonly settings: Settings,
    private readonly target: DatabaseTarget,
  ) {}

  async readSource(): Promise<Database> {
    const { database: from, clientTable } = this.settings;
    if (from.dialect === 'sqlite') assertSqliteFile(from.path);
    if (identityOf(from) === identityOf(this.target))
      throw new OperatorError(
        'The target is the source. DATABASE_URL says from where to copy, and --to where to.',
      );
    const source = await this.read(from);
    await refuseUnfinishedCopy(source);
    if (!isAdopted(source, clientTable))
      throw new OperatorError(
        `The source, ${placeOf(from)}, lacks Perennial's tables. Check DATABASE_URL. If it is Spring's, run \`perennial migrate\` first.`,
      );
    return source;
  }

  /** It creates nothing, not even a database that the URL asks to have created. */
  readTarget(): Promise<Database> {
    const { target } = this;
    const creates = target.dialect === 'mysql' && target.createDatabase;
    return (creates ? this.readOrItsServer(target) : this.read(target)).catch(blameTarget);
  }

  async writeTarget(): Promise<BulkWriter> {
    const writer = await BulkWriter.open(this.optionsFor(this.target)).catch(blameTarget);
    this.opened.push(writer.database);
    return writer;
  }

  async close(): Promise<void> {
    for (const database of this.opened.splice(0)) await database.close();
  }

  private async readOrItsServer(target: MysqlTarget): Promise<Database> {
    const server = await this.read({ ...target, database: 'information_schema' });
    const found = await server.execute('SELECT 1 FROM SCHEMATA WHERE SCHEMA_NAME = ?', [target.database]);
    if (found.length > 0) return this.read(target);
    server.schema = new LiveSchema([], false, server.schema.newTableKeyLimits);
    return server;
  }

  private async read(target: DatabaseTarget): Promise<Database> {
    const database = await openDatabase({ ...this.optionsFor(target), readOnly: true });
    this.opened.push(database);
    return database;
  }

  private optionsFor(target: DatabaseTarget): DatabaseOptions {
    const { timeZone, databaseTimeoutMs } = this.settings;
    return {
      target,
      entities: [],
      poolSize: 2,
      timeZone,
      timeoutMs: Math.max(databaseTimeoutMs, MIN_TIMEOUT_MS),
    };
  }
}

/** Under another host name, the source is refused as not empty. */
function identityOf(target: DatabaseTarget): string {
  if (target.dialect === 'mysql') return `${target.socketPath} ${placeOf(target)}`;
  return existsSync(target.path) ? realpathSync(target.path) : target.path;
}

function blameTarget(error: Error): never {
  if (!(error instanceof OperatorError)) throw error;
  const cure = /Unknown database/.test(error.message)
    ? 'Create it, or add ?createDatabaseIfNotExist=true to the URL'
    : "Check the target's URL";
  throw new OperatorError(error.message.replace('Check DATABASE_URL', cure));
}
