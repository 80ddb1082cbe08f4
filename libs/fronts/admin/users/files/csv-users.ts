import { CsvSyntaxError, findHeader, isRoundedNumber, recordsAfter, unguarded } from '@perennial/formats/csv';
import type { CsvHeader, CsvRecord } from '@perennial/formats/csv';
import { itemsIn } from '@perennial/formats/typed-text';
import { Problem } from '../../http/problem';
import { columnOf, columnProblem, holdsAttributes, MAX_COLUMNS } from './columns';
import { looksLikeHash } from './secrets';
import { jsonIn, lastRow, UserRow } from './user-row';

/** A comma would need quotes, so people who write the file by hand take one of the others. */
export function authoritiesIn(text: string): unknown {
  return text.startsWith('[') ? jsonIn('authorities', text) : itemsIn(text.replace(/[;|]/g, ','));
}

export async function* csvUsers(text: string): AsyncIterable<UserRow> {
  const header = findHeader(text, (cell) => columnOf(cell) === 'username');
  if (!header) throw Problem.field('file', 'has no header row with the column username');
  const columns = columnsOf(header);
  try {
    for await (const record of recordsAfter(header))
      if (!isHeaderAgain(record, header)) yield rowOf(record, columns);
  } catch (error) {
    if (!(error instanceof CsvSyntaxError)) throw error;
    yield lastRow(error.line, error.message);
  }
}

function columnsOf({ cells, line }: CsvHeader): string[] {
  const columns = cells.slice(0, cells.findLastIndex(Boolean) + 1).map((cell) => columnOf(unguarded(cell)));
  if (columns.length > MAX_COLUMNS) throw Problem.field('file', `has over ${MAX_COLUMNS} columns`);
  if (columns.some(looksLikeHash)) throw Problem.field('file', 'has no header row with the column username');
  const errors = columns.flatMap((column, index) => {
    const message = column && columnProblem(column, columns.slice(0, index));
    return message ? [{ line, field: column.slice(0, 64), message }] : [];
  });
  if (errors.length > 0) throw Problem.invalid(errors);
  return columns;
}

/** As in files that have been joined. */
function isHeaderAgain({ cells }: CsvRecord, header: CsvHeader): boolean {
  return (
    header.cells.filter(Boolean).length > 1 && header.cells.every((cell, index) => cell === cells[index])
  );
}

function rowOf({ line, cells }: CsvRecord, columns: readonly string[]): UserRow {
  const row = new UserRow(line);
  const message = shapeProblem(cells, columns);
  // Its cells may have slipped into other columns, so none is read.
  if (message) row.faults.push({ field: 'row', message });
  else
    for (const [index, cell] of cells.entries()) {
      const column = columns[index];
      if (column) row.noting(() => row.set(column, valueOf(column, cell)));
    }
  return row;
}

function shapeProblem(cells: readonly string[], columns: readonly string[]): string | undefined {
  const stray = cells.findIndex((cell, index) => cell !== '' && !columns[index]);
  if (stray !== -1)
    return `has a value in column ${stray + 1}, which has no heading. A cell with a separator needs quotes`;
  // Rows may end early. But this one would make a user of a remark, or of a row with another separator.
  const isText =
    cells.length === 1 && columns.length > 1 && /[\s,;|#:：]|^[^\p{L}\p{N}]+$/u.test(cells[0] ?? '');
  if (isText) return `has one cell, and the header has ${columns.length}`;
  const isMixed = cells.length < columns.length && /[,;|\t]/.test(cells[columns.indexOf('username')] ?? '');
  return isMixed
    ? 'has too few cells, and a separator in its username. Use the separator of the header'
    : undefined;
}

function valueOf(column: string, cell: string): unknown {
  if (cell === '') return undefined;
  if (isRoundedNumber(cell))
    throw Problem.field(
      column,
      'is a number that a spreadsheet has rounded, like 1.23E+17. Format the column as text, and fill it in again',
    );
  const text = unguarded(cell);
  if (holdsAttributes(column)) return jsonIn(column, text);
  return column === 'authorities' && !looksLikeHash(text) ? authoritiesIn(text) : text;
}
