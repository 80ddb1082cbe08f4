import { isDeepStrictEqual } from 'node:util';
import type { Attributes } from '@perennial/domain/users';
import { BYTE_ORDER_MARK, csvLine } from '@perennial/formats/csv';
import { toJson } from '../../http/json';
import {
  ATTRIBUTES,
  columnOf,
  columnProblem,
  FIELDS,
  holdsAttributes,
  isField,
  isFlag,
  UNCHECKED,
} from './columns';
import type { Field } from './columns';
import { authoritiesIn } from './csv-users';
import { holdsSecret, looksLikeHash } from './secrets';

export interface WrittenUser extends Partial<Record<Field, unknown>> {
  readonly username: string;
  readonly sub: string;
  readonly enabled: boolean;
  readonly authorities: readonly string[];
  readonly password_change_required: boolean;
  readonly password_hash?: string | null;
  readonly email_from_narrow_admin?: true;
  readonly attributes: Attributes;
}

/** Any further ones go into `attributes`. */
const MAX_ATTRIBUTE_COLUMNS = 100;

type Entry = [name: string, value: unknown];

/** Users come a page at a time. */
type Pages = () => AsyncIterable<readonly WrittenUser[]>;

/** By name, since an import does not keep their order. */
const sorted = (entries: Entry[]): object =>
  Object.fromEntries(entries.sort(([one], [other]) => (one < other ? -1 : 1)));

/** An import refuses what looks like a secret, unless it stands apart. */
function partsOf({ attributes }: WrittenUser): { plain: Entry[]; unchecked: Entry[] } {
  const entries = Object.entries(attributes);
  const unchecked = entries.filter((entry) => holdsSecret(...entry));
  return { plain: entries.filter((entry) => !unchecked.includes(entry)), unchecked };
}

export async function* usersAsJson(pages: Pages): AsyncIterable<string> {
  let isFirst = true;
  yield '{"users": [';
  for await (const users of pages()) {
    const lines = users.map((user) => {
      const { plain, unchecked } = partsOf(user);
      const apart = unchecked.length > 0 && { [UNCHECKED]: sorted(unchecked) };
      return toJson({ ...user, attributes: sorted(plain), ...apart });
    });
    if (lines.length > 0) yield `${isFirst ? '' : ','}\n  ${lines.join(',\n  ')}`;
    isFirst &&= lines.length === 0;
  }
  yield '\n]}\n';
}

/** It goes through the users twice: first to learn the columns. */
export async function* usersAsCsv(pages: Pages, withHashes: boolean): AsyncIterable<string> {
  const { names, hasNarrowEmails, hasUnchecked } = await survey(pages);
  const isWanted: Partial<Record<Field, boolean>> = {
    password_hash: withHashes,
    email_from_narrow_admin: hasNarrowEmails,
  };
  const [fields, columns] = [FIELDS.filter((field) => isWanted[field] ?? true), attributeColumnsOf(names)];
  const lineOf = (user: WrittenUser): string => {
    const { plain, unchecked } = partsOf(user);
    // One may have been added since the survey.
    const rest = hasUnchecked
      ? [...attributeCells(plain, columns), objectCell(unchecked)]
      : attributeCells([...plain, ...unchecked], columns);
    return csvLine([...fields.map((field) => cellOf(user, field)), ...rest]);
  };
  yield BYTE_ORDER_MARK + csvLine([...fields, ...columns, ATTRIBUTES, ...(hasUnchecked ? [UNCHECKED] : [])]);
  for await (const users of pages()) yield users.map(lineOf).join('');
}

async function survey(
  pages: Pages,
): Promise<{ names: Set<string>; hasNarrowEmails: boolean; hasUnchecked: boolean }> {
  const found = { names: new Set<string>(), hasNarrowEmails: false, hasUnchecked: false };
  for await (const users of pages())
    for (const user of users) {
      const { plain, unchecked } = partsOf(user);
      for (const [name, value] of plain) if (fitsCell(name, value)) found.names.add(name);
      found.hasNarrowEmails ||= user.email_from_narrow_admin === true;
      found.hasUnchecked ||= unchecked.length > 0;
    }
  return found;
}

function attributeColumnsOf(names: ReadonlySet<string>): string[] {
  const columns: string[] = [];
  for (const name of [...names].sort()) {
    if (columns.length === MAX_ATTRIBUTE_COLUMNS) break;
    const isTaken = isField(name) || holdsAttributes(name) || columnOf(name) !== name;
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

function attributeCells(attributes: readonly Entry[], columns: readonly string[]): string[] {
  const rest = new Map(attributes);
  const cells = columns.map((name) => {
    const value = rest.get(name);
    return fitsCell(name, value) && rest.delete(name) ? String(value) : '';
  });
  return [...cells, objectCell([...rest])];
}

function objectCell(entries: Entry[]): string {
  return entries.length > 0 ? toJson(sorted(entries)) : '';
}

/** Whether an import would read the same value from a cell of its own. */
function fitsCell(name: string, value: unknown): value is string | boolean {
  return isFlag(name) ? typeof value === 'boolean' : typeof value === 'string' && isPlainText(value);
}

function isPlainText(text: string): boolean {
  return text !== '' && text === text.trim() && !/\p{Cc}/u.test(text) && !looksLikeHash(text);
}
