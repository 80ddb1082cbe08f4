import { bytesAsSent, UnstorableValueError } from '@perennial/platform/database';
import type { KeyComparison, SnapshotRow, SqlValue } from '@perennial/platform/database';
import type { CarriedColumn, CarriedTable } from './copy-plan';
import { describeRow, Misfits } from './misfits';
import { digestOf, RepeatedKeys } from './repeated-keys';
import type { TableReader } from './table-reader';

const MOST_REPEATED_KEYS = 10_000;

/** Finds all that the target would refuse or alter, by reading alone. */
export class FitCheck {
  private readonly misfits = new Misfits();

  constructor(
    private readonly source: TableReader,
    private readonly keys: KeyComparison,
    private readonly statementBytes: number,
  ) {}

  /** Gives the number of rows in each table. */
  async run(tables: readonly CarriedTable[]): Promise<Map<string, number>> {
    const counts = new Map<string, number>();
    for (const table of tables) counts.set(table.name, await this.check(table));
    this.misfits.assertNone();
    return counts;
  }

  private async check(table: CarriedTable): Promise<number> {
    const keyColumn = table.columns[table.keyPosition];
    const seen = new RepeatedKeys();
    let count = 0;
    for await (const row of this.source.rows(table, 'Checking')) {
      count++;
      const values = this.fittingValues(table, row);
      this.checkSize(table, row, values);
      if (!keyColumn) continue;
      const key = values[table.keyPosition];
      if (key === null)
        this.misfits.add(table, row, keyColumn.name, 'is NULL, and the target needs it as its key');
      else if (key !== undefined) seen.add(await this.comparable(key, keyColumn));
    }
    const suspects = seen.suspects(MOST_REPEATED_KEYS);
    if (keyColumn && suspects.size > 0) await this.nameRepeats(table, keyColumn, suspects);
    return count;
  }

  /** With undefined for each misfit. */
  private fittingValues(table: CarriedTable, row: SnapshotRow): (SqlValue | undefined)[] {
    return this.source.convert(table, row).map((value) => {
      if (!(value instanceof UnstorableValueError)) return value;
      this.misfits.add(table, row, value.column, value.problem);
      return undefined;
    });
  }

  private checkSize(table: CarriedTable, row: SnapshotRow, values: readonly (SqlValue | undefined)[]): void {
    const bytes = bytesAsSent(values.map((value) => value ?? null));
    if (bytes <= this.statementBytes) return;
    const sizes = values.map((value) => bytesAsSent([value ?? null]));
    this.misfits.add(
      table,
      row,
      table.columns[sizes.indexOf(Math.max(...sizes))]?.name as string,
      `makes a row of ${bytes.toLocaleString('en')} bytes, too large for the target's max_allowed_packet`,
    );
  }

  /** A second pass, which keeps whole keys only of the suspects. */
  private async nameRepeats(
    table: CarriedTable,
    column: CarriedColumn,
    suspects: Set<number>,
  ): Promise<void> {
    const firsts = new Map<string, { readonly key: SqlValue; readonly row: string }>();
    for await (const row of this.source.rows(table, 'Comparing the keys of')) {
      const key = this.source.convert(table, row)[table.keyPosition] ?? null;
      if (key === null || key instanceof UnstorableValueError) continue;
      const form = await this.comparable(key, column);
      if (!suspects.has(digestOf(form))) continue;
      const first = firsts.get(form);
      if (!first) {
        firsts.set(form, { key, row: describeRow(table, row) });
        continue;
      }
      const likeness =
        first.key === key ? 'is the same as' : 'differs only in case, accents or final spaces from that';
      this.misfits.add(
        table,
        row,
        column.name,
        `${likeness} in ${first.row}, and the target needs it as its key`,
      );
    }
  }

  private comparable(key: Exclude<SqlValue, null>, { capacity }: CarriedColumn): Promise<string> {
    return this.keys.formOf(String(key), capacity.kind === 'text' && capacity.ignoresCase);
  }
}
