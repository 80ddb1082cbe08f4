import { LosslessNumber } from 'lossless-json';
import { Problem } from '../../http/problem';
import { isJsonObject } from '../../http/validation';
import { columnOf, columnProblem, isField, isFlag, MAX_COLUMNS } from './columns';
import { authoritiesIn } from './csv-users';
import { jsonItems, MAX_ITEM_LENGTH } from './json-items';
import { jsonIn, lastRow, UserRow } from './user-row';

export function* jsonUsers(json: string): Iterable<UserRow> {
  for (const { line, text } of jsonItems(json)) {
    if (text === undefined) {
      yield lastRow(line, `is over ${MAX_ITEM_LENGTH} bytes, or has a quote or a bracket that is not closed`);
      return;
    }
    const row = new UserRow(line);
    row.noting(() => fill(row, jsonIn('row', text)));
    yield row;
  }
}

function fill(row: UserRow, user: unknown): void {
  if (!isJsonObject(user)) throw Problem.field('row', 'must be a JSON object');
  if (Object.keys(user).length > MAX_COLUMNS) throw Problem.field('row', `has over ${MAX_COLUMNS} columns`);
  const columns: string[] = [];
  for (const [key, value] of Object.entries(user))
    row.noting(() => {
      const column = columnOf(key.trim());
      const problem = columnProblem(column, columns);
      if (problem) throw Problem.field(column.slice(0, 64), problem);
      columns.push(column);
      row.set(column, valueOf(column, value));
    });
}

function valueOf(column: string, value: unknown): unknown {
  if (value === null || value === '') return undefined;
  if (column === 'authorities' && typeof value === 'string') return authoritiesIn(value);
  if (!isField(column) || isFlag(column)) return value;
  // A name or a sub is often the id of a row.
  if (value instanceof LosslessNumber) throw Problem.field(column, 'must be a string or a whole number');
  const isWhole = typeof value === 'bigint' || (typeof value === 'number' && Number.isInteger(value));
  return isWhole ? String(value) : value;
}
