import { hash } from 'node:crypto';
import { translateError } from '../errors';
import type { LiveSchema } from '../live-schema';
import { readBits } from '../loose-values';
import type { Cell, Snapshot, SnapshotRow } from '../snapshot';
import { query } from './link';
import type { Link } from './link';
import { profileFor, withoutTimeLimits } from './session-settings';

/** A read transaction on a connection of its own. It takes no row locks. */
export class MysqlSnapshot implements Snapshot {
  private constructor(
    private readonly link: Link,
    private readonly schema: LiveSchema,
  ) {}

  static async open(connect: () => Promise<Link>, schema: LiveSchema): Promise<Snapshot> {
    let link: Link | undefined;
    try {
      link = await connect();
      await link.adopt(profileFor(Infinity));
      await query(link.connection, withoutTimeLimits(link.variables));
      await query(link.connection, 'SET SESSION TRANSACTION ISOLATION LEVEL REPEATABLE READ');
      await query(link.connection, 'START TRANSACTION WITH CONSISTENT SNAPSHOT, READ ONLY');
      return new MysqlSnapshot(link, schema);
    } catch (error) {
      link?.destroy();
      throw translateError(error);
    }
  }

  async count(table: string): Promise<number> {
    try {
      const [row] = await query(this.link.connection, `SELECT COUNT(*) AS total FROM \`${table}\``);
      return Number(row?.total);
    } catch (error) {
      throw translateError(error);
    }
  }

  async *rows(table: string, columns: readonly string[]): AsyncIterable<SnapshotRow> {
    const types = columns.map((name) => this.schema.table(table)?.column(name)?.facts.type);
    const selected = columns.map((name, position) =>
      types[position] === 'timestamp' ? `UNIX_TIMESTAMP(\`${name}\`)` : `\`${name}\``,
    );
    const { connection } = this.link;
    const rows = connection
      .query({ sql: `SELECT ${selected.join(', ')} FROM \`${table}\``, rowsAsArray: true })
      .stream({ highWaterMark: 16 });
    const fail = (error: Error): void => void rows.destroy(error);
    connection.once('error', fail);
    try {
      for await (const row of rows as AsyncIterable<Cell[]>) {
        const cells = row.map((cell, position) => byType(cell, types[position]));
        yield { cells, condition: (position) => conditionOn(columns[position], cells[position]) };
      }
    } catch (error) {
      throw translateError(error);
    } finally {
      connection.off('error', fail);
      // Nobody will read the rest of the result, so the connection is of no more use.
      if (!rows.readableEnded) this.link.destroy();
    }
  }

  close(): Promise<void> {
    return this.link.close();
  }
}

function byType(cell: Cell, type: string | undefined): Cell {
  // A zero date counts as 0.
  if (type === 'timestamp') return Number(cell) > 0 ? new Date(Number(cell) * 1000) : null;
  return type === 'bit' && Buffer.isBuffer(cell) ? BigInt(readBits(cell)) : cell;
}

/** Only the start of a digest, so that a short key cannot be worked out from it. */
function conditionOn(column: string | undefined, key: Cell | undefined): string | undefined {
  if (key === null) return `${column} IS NULL`;
  if (typeof key === 'number') return `${column} = ${key}`;
  if (typeof key !== 'string') return undefined;
  return `SHA2(CONVERT(${column} USING utf8mb4), 256) LIKE '${hash('sha256', key).slice(0, 8)}%'`;
}
