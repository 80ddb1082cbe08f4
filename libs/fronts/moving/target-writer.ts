import { randomUUID } from 'node:crypto';
import type { EntityManager } from 'typeorm';
import { applyMigrations, managedTables, pendingStatements } from '@perennial/migrations';
import { OperatorError } from '@perennial/platform/config';
import {
  bytesAsSent,
  DuplicateKeyError,
  isUnfinishedCopy,
  placeholders,
  selectForUpdate,
  UNFINISHED_COPY,
} from '@perennial/platform/database';
import type { BulkWriter, Database, SqlValue } from '@perennial/platform/database';
import { META_TABLE, MIGRATIONS_TABLE, OWN_META_ROWS } from './copy-plan';
import type { CarriedTable } from './copy-plan';
import { assertEmpty, assertNoRows } from './empty-target';
import type { Progress, TableReader } from './table-reader';
import { Tally } from './tally';

/** Of one transaction, which is held in memory. */
const BATCH = { bytes: 4 * 1024 * 1024, rows: 5000 };
const PATIENT = { timeoutMs: Infinity, patienceMs: 60_000 };

/**
 * Fills the target under a mark that keeps servers away. The mark names the run, so of two that meet, the later
 * starts over and the earlier stops.
 */
export class TargetWriter {
  private readonly run = randomUUID();
  private readonly database: Database;

  constructor(
    private readonly bulk: BulkWriter,
    private readonly clientTable: string,
    private readonly progress: Progress,
  ) {
    this.database = bulk.database;
  }

  /** The mark comes before every other table, so that no server takes a half-made schema for a new installation. */
  async claim(): Promise<void> {
    const { database, clientTable } = this;
    // Again, as the check of the values may have taken minutes.
    await assertEmpty(database, clientTable);
    const startsOver = await isUnfinishedCopy(database);
    const creation = pendingStatements(database, clientTable).find(
      ({ table, adds }) => table === META_TABLE && adds.includes('table'),
    );
    if (creation) await database.session((manager) => manager.query(creation.sql), PATIENT);
    await database
      .execute(
        startsOver
          ? `UPDATE ${META_TABLE} SET value = ? WHERE name = ?`
          : `INSERT INTO ${META_TABLE} (value, name) VALUES (?, ?)`,
        [this.run, UNFINISHED_COPY],
      )
      .catch((error: unknown) => {
        throw error instanceof DuplicateKeyError
          ? new OperatorError('Another copy has just begun on the target.')
          : error;
      });
    if (startsOver) return;
    // A server writes its first rows and then looks for the mark. So of a server and a copy that meet, one sees the other.
    await database.inspect();
    await assertNoRows(database).catch(async (error: unknown) => {
      await this.release();
      throw error;
    });
  }

  /** Makes the tables, and takes out what an earlier run has left. */
  async prepare(): Promise<void> {
    await applyMigrations(this.database, this.clientTable);
    for (const table of managedTables(this.database, this.clientTable)) {
      if (table === META_TABLE)
        await this.clear(table, `name NOT IN ${placeholders(OWN_META_ROWS.length)}`, OWN_META_ROWS);
      else if (table !== MIGRATIONS_TABLE) await this.clear(table, '1 = 1', []);
    }
  }

  async fill(table: CarriedTable, source: TableReader): Promise<Tally> {
    const columns = table.columns.map(({ name }) => name);
    const write = (rows: SqlValue[][]): Promise<void> =>
      this.whileOurs((transaction) => this.bulk.insert(transaction, table.name, columns, rows));
    const tally = new Tally();
    let batch: SqlValue[][] = [];
    let bytes = 0;
    for await (const row of source.rows(table, 'Copying')) {
      const values = source.valuesOf(table, row);
      tally.add(values);
      batch.push(values);
      bytes += bytesAsSent(values);
      if (bytes < BATCH.bytes && batch.length < BATCH.rows) continue;
      await write(batch);
      [batch, bytes] = [[], 0];
    }
    if (batch.length > 0) await write(batch);
    return tally;
  }

  release(): Promise<void> {
    return this.whileOurs((transaction) =>
      transaction.query(`DELETE FROM ${META_TABLE} WHERE name = ?`, [UNFINISHED_COPY]),
    );
  }

  private async clear(table: string, condition: string, values: readonly string[]): Promise<void> {
    const guard = (transaction: EntityManager): Promise<void> => this.assertOurs(transaction);
    let total = 0;
    for await (const removed of this.database.deleteInBatches(`\`${table}\``, condition, values, guard))
      this.progress(`Emptying ${table}`, (total += removed));
  }

  private whileOurs(work: (transaction: EntityManager) => Promise<unknown>): Promise<void> {
    return this.database.transaction(async (transaction) => {
      await this.assertOurs(transaction);
      await work(transaction);
    }, PATIENT);
  }

  /** It stays so until the transaction ends. */
  private async assertOurs(transaction: EntityManager): Promise<void> {
    const [mark] = await selectForUpdate(transaction, `SELECT value FROM ${META_TABLE} WHERE name = ?`, [
      UNFINISHED_COPY,
    ]);
    if (mark?.value !== this.run) throw new OperatorError('Another copy has taken over the target.');
  }
}
