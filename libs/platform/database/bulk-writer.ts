import type { EntityManager } from 'typeorm';
import type { Database, DatabaseOptions, SqlValue } from './database';
import { openDatabase } from './open-database';
import { placeholders } from './select-rows';
import { bytesAsSent, countFitting } from './statement-size';

const ROWS_AT_ONCE = 128;
/** Keys arrive in no order, so an index that does not stay in memory is read again and again. */
const SQLITE_CACHE_KB = 32 * 1024;

/** Fills tables that nobody else uses yet. Its TIMESTAMP values are in UTC, where no hour comes twice. */
export class BulkWriter {
  private constructor(readonly database: Database) {}

  static async open(options: DatabaseOptions): Promise<BulkWriter> {
    const { target } = options;
    if (target.dialect === 'mysql') {
      const sessionVariables = [...target.sessionVariables, "time_zone = '+00:00'"];
      return new BulkWriter(await openDatabase({ ...options, target: { ...target, sessionVariables } }));
    }
    const database = await openDatabase(options);
    await database.session((manager) => manager.query(`PRAGMA cache_size = -${SQLITE_CACHE_KB}`));
    return new BulkWriter(database);
  }

  async insert(
    transaction: EntityManager,
    table: string,
    columns: readonly string[],
    rows: readonly (readonly SqlValue[])[],
  ): Promise<void> {
    const head = `INSERT INTO \`${table}\` (${columns.map((name) => `\`${name}\``).join(', ')}) VALUES `;
    for (let first = 0; first < rows.length;) {
      const fitting = countFitting(rows.slice(first, first + ROWS_AT_ONCE), bytesAsSent);
      // Each number of rows is a prepared statement that stays in memory, so there are only a few.
      const count = 2 ** Math.floor(Math.log2(fitting));
      const tuples = Array<string>(count).fill(placeholders(columns.length)).join(', ');
      const values = rows.slice(first, (first += count)).flat();
      await this.database.executeIn(transaction, head + tuples, values);
    }
  }
}
