import { OperatorError } from '@perennial/platform/config';
import { UnstorableValueError } from '@perennial/platform/database';
import type { Snapshot, SnapshotRow, SqlValue } from '@perennial/platform/database';
import type { Conversion } from './conversion';
import { META_TABLE, OWN_META_ROWS } from './copy-plan';
import type { CarriedTable } from './copy-plan';
import { Tally } from './tally';

export type Progress = (task: string, rows: number) => void;
type Converted = SqlValue | UnstorableValueError;

const ROWS_BETWEEN_REPORTS = 1000;

/** Reads the rows that a copy carries, from one moment of a database. */
export class TableReader {
  constructor(
    private readonly snapshot: Snapshot,
    private readonly conversion: Conversion,
    private readonly progress: Progress,
  ) {}

  /** It ends by asking the database for its own count, so that no row can go missing unnoticed. */
  async *rows(table: CarriedTable, task: string): AsyncIterable<SnapshotRow> {
    const { name, columns, keyPosition } = table;
    const names = columns.map((column) => column.name);
    let count = 0;
    for await (const row of this.snapshot.rows(name, names)) {
      if (++count % ROWS_BETWEEN_REPORTS === 0) this.progress(`${task} ${name}`, count);
      if (name !== META_TABLE || !OWN_META_ROWS.includes(row.cells[keyPosition] as string)) yield row;
    }
    this.progress(`${task} ${name}`, count);
    const counted = await this.snapshot.count(name);
    if (count !== counted)
      throw new OperatorError(
        `${name} gave ${count} rows, but has ${counted}. If it is not InnoDB, stop all that writes to it.`,
      );
  }

  /** What the target gets for each column, or why it cannot. */
  convert({ columns }: CarriedTable, { cells }: SnapshotRow): Converted[] {
    return columns.map((column, position) => {
      try {
        return this.conversion.valueOf(cells[position] ?? null, column);
      } catch (error) {
        if (error instanceof UnstorableValueError) return error;
        throw error;
      }
    });
  }

  /** For rows that have been checked. Only a table without transactions can have changed since. */
  valuesOf(table: CarriedTable, row: SnapshotRow): SqlValue[] {
    return this.convert(table, row).map((value) => {
      if (value instanceof UnstorableValueError) throw value;
      return value;
    });
  }

  async tally(table: CarriedTable, task: string): Promise<Tally> {
    const tally = new Tally();
    for await (const row of this.rows(table, task))
      tally.add(
        this.convert(table, row).map((value) =>
          value instanceof UnstorableValueError ? value.message : value,
        ),
      );
    return tally;
  }
}
