import { isUtf8 } from 'node:buffer';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type Sqlite from 'better-sqlite3';
import { translateError } from './errors';
import type { Cell, Snapshot, SnapshotRow } from './snapshot';
import { openSqliteFile } from './sqlite-driver';

/** The driver is synchronous, and timers and sockets must get their turn. */
const ROWS_IN_A_TURN = 1000;
/** What the driver puts in place of bytes that are not UTF-8. */
const REPLACEMENT = '\ufffd';

/** A read transaction on a connection of its own. With a WAL, it holds up no writer. */
export class SqliteSnapshot implements Snapshot {
  private constructor(private readonly connection: Sqlite.Database) {}

  static async open(path: string, timeoutMs: number): Promise<Snapshot> {
    const connection = await openSqliteFile(path, timeoutMs);
    try {
      // The moment is that of the first read.
      connection.exec('PRAGMA query_only = ON; BEGIN; SELECT 1 FROM sqlite_master LIMIT 1');
      return new SqliteSnapshot(connection);
    } catch (error) {
      connection.close();
      throw translateError(error);
    }
  }

  count(table: string): Promise<number> {
    return Promise.resolve(
      Number(this.connection.prepare(`SELECT COUNT(*) FROM \`${table}\``).pluck().get()),
    );
  }

  async *rows(table: string, columns: readonly string[]): AsyncIterable<SnapshotRow> {
    const sql = `SELECT ${columns.map((name) => `\`${name}\``).join(', ')}, rowid FROM \`${table}\``;
    let count = 0;
    try {
      const rows = this.connection.prepare<[], Cell[]>(sql).raw().safeIntegers();
      for (const cells of rows.iterate()) {
        const condition = `rowid = ${cells.pop() as bigint}`;
        for (const [position, cell] of cells.entries())
          if (typeof cell === 'string' && cell.includes(REPLACEMENT))
            cells[position] = this.exactly(table, columns[position] as string, condition);
        yield { cells, condition: () => condition };
        if (++count % ROWS_IN_A_TURN === 0) await nextTurn();
      }
    } catch (error) {
      throw translateError(error);
    }
  }

  close(): Promise<void> {
    this.connection.close();
    return Promise.resolve();
  }

  private exactly(table: string, column: string, condition: string): string | Buffer {
    const sql = `SELECT CAST(\`${column}\` AS BLOB) FROM \`${table}\` WHERE ${condition}`;
    const bytes = this.connection.prepare(sql).pluck().get() as Buffer;
    return isUtf8(bytes) ? bytes.toString() : bytes;
  }
}
