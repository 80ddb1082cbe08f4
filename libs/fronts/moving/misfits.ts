import { OperatorError } from '@perennial/platform/config';
import type { SnapshotRow } from '@perennial/platform/database';
import type { CarriedTable } from './copy-plan';

/** The only columns whose values are shown. Any other may hold a token or a secret. */
const NAMING_COLUMNS = ['client_id', 'clientId', 'username', 'user_name', 'userId'];
const SHOWN_CHARACTERS = 60;
const SHOWN_FOR_A_COLUMN = 5;

/** How to find a row, and whose it is. */
export function describeRow({ columns, keyPosition }: CarriedTable, row: SnapshotRow): string {
  const names = columns.flatMap(({ name }, position) => {
    const cell = row.cells[position];
    if (!NAMING_COLUMNS.includes(name) || typeof cell !== 'string') return [];
    const shown = cell.length > SHOWN_CHARACTERS ? `${cell.slice(0, SHOWN_CHARACTERS)}…` : cell;
    return `${name} ${JSON.stringify(shown)}`;
  });
  const condition = row.condition(keyPosition);
  const place = condition === undefined ? 'a row' : `the row where ${condition}`;
  return names.length === 0 ? place : `${place} (${names.join(', ')})`;
}

/** The values that the target cannot hold: the first few of each column, and how many more. */
export class Misfits {
  private readonly byPlace = new Map<string, { readonly lines: string[]; count: number }>();

  add(table: CarriedTable, row: SnapshotRow, column: string, problem: string): void {
    const place = `${table.name}.${column}`;
    const found = this.byPlace.get(place) ?? { lines: [], count: 0 };
    this.byPlace.set(place, found);
    if (++found.count <= SHOWN_FOR_A_COLUMN)
      found.lines.push(`${place}, in ${describeRow(table, row)}, ${problem}.`);
  }

  assertNone(): void {
    if (this.byPlace.size === 0) return;
    const lines = [...this.byPlace].flatMap(([place, { lines, count }]) =>
      count > lines.length ? [...lines, `${place}: at least ${count - lines.length} more.`] : lines,
    );
    throw new OperatorError(
      [
        'The target cannot hold these values, so nothing has been written:',
        ...lines.map((line) => `  ${line}`),
        'Change or delete those rows in the source, and run this again. docs/backup.md has the cures.',
      ].join('\n'),
    );
  }
}
