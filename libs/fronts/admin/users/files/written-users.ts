import { isDeepStrictEqual } from 'node:util';
import type { Attributes } from '@perennial/domain/users';
import { BYTE_ORDER_MARK, csvLine } from '@perennial/formats/csv';
import { toJson } from '../../http/json';
import { ATTRIBUTES, columnOf, columnProblem, FIELDS, isField, isFlag } from './columns';
import type { Field } from './columns';
import { authoritiesIn } from './csv-users';
import { looksLikeHash } from './user-row';

export interface WrittenUser extends Partial<Record<Field, unknown>> {
  readonly username: string;
  readonly sub: string;
  readonly enabled: boolean;
  readonly authorities: readonly string[];
  readonly password_change_required: boolean;
  readonly password_hash?: string | null;
  readonly attributes: Attributes;
}

/** Any further ones go into `attributes`. */
const MAX_ATTRIBUTE_COLUMNS = 100;

/** Users come a page at a time. */
type Pages = () => AsyncIterable<readonly WrittenUser[]>;

/** By name, since an import does not keep their order. */
const sorted = (entries: [string, unknown][]): object =>
  Object.fromEntries(entries.sort(([one], [other]) => (one < other ? -1 : 1)));

export async function* usersAsJson(pages: Pages): AsyncIterable<string> {
  let isFirst = true;
  yield '{"users": [';
  for await (const users of pages()) {
    const lines = users.map((user) =>
      toJson({ ...user, attributes: sorted(Object.entries(user.attributes)) }),
    );
    if (lines.length > 0) yield `${isFirst ? '' : ','}\n  ${lines.join(',\n  ')}`;
    isFirst &&= lines.length === 0;
  }
  yield '\n]}\n';
}

/** It goes through the users twice: first to learn the columns. */
export async function* usersAsCsv(pages: Pages, withHashes: boolean): AsyncIterable<string> {
  const fields = FIELDS.filter((field) => withHashes || field !== 'password_hash');
  const columns = await attributeColumnsOf(pages);
  yield BYTE_ORDER_MARK + csvLine([...fields, ...columns, ATTRIBUTES]);
  for await (const users of pages())
    yield users
      .map((user) =>
        csvLine([...fields.map((field) => cellOf(user, field)), ...attributeCells(user.attributes, columns)]),
      )
      .join('');
}

async function attributeColumnsOf(pages: Pages): Promise<string[]> {
  const names = new Set<string>();
  for await (const users of pages())
    for (const { attributes } of users)
      for (const [name, value] of Object.entries(attributes)) if (fitsCell(name, value)) names.add(name);
  const columns: string[] = [];
  for (const name of [...names].sort()) {
    if (columns.length === MAX_ATTRIBUTE_COLUMNS) break;
    const isTaken = isField(name) || name === ATTRIBUTES || columnOf(name) !== name;
    if (!isTaken && isPlainText(name) && !columnProblem(name, columns)) columns.push(name);
  }
  return columns;
}

function cellOf(user: WrittenUser, field: Field): string {
  if (field !== 'authorities') return String(user[field] ?? '');
  const list = user.authorities.join(',');
  const survives = !list.startsWith('[') && isDeepStrictEqual(authoritiesIn(list), user.authorities);
  return survives ? list : toJson(user.authorities);
}

function attributeCells(attributes: Attributes, columns: readonly string[]): string[] {
  const rest = new Map(Object.entries(attributes));
  const cells = columns.map((name) => {
    const value = rest.get(name);
    return fitsCell(name, value) && rest.delete(name) ? String(value) : '';
  });
  return [...cells, rest.size > 0 ? toJson(sorted([...rest])) : ''];
}

/** Whether an import would read the same value from a cell of its own. */
function fitsCell(name: string, value: unknown): value is string | boolean {
  return isFlag(name) ? typeof value === 'boolean' : typeof value === 'string' && isPlainText(value);
}

function isPlainText(text: string): boolean {
  return text !== '' && text === text.trim() && !/\p{Cc}/u.test(text) && !looksLikeHash(text);
}
