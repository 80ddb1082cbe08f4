import type { SqlValue } from '@perennial/platform/database';
import type { UserRecord } from '../user-source';

export interface UserFilter {
  /** A part of the name, in any case. */
  readonly name?: string;
  /** The same, or a part of the attribute `name` or `email`. */
  readonly text?: string;
  readonly authority?: string;
}

type Condition = readonly [sql: string, values: SqlValue[]];

const PROFILE_ATTRIBUTES = ['name', 'email'];
/** MySQL refuses some JSON, such as a number beyond a double's range. */
const PROFILE_JSON = `CASE WHEN JSON_VALID(attributes) THEN JSON_EXTRACT(attributes, '$.name', '$.email') ELSE attributes END`;
/** Each letter beyond ASCII costs SQL a pass over the column, and so many narrow a search enough. */
const NARROWING_LETTERS = 12;
/** The forms of a small letter besides its capital. */
const OTHER_FORMS: Readonly<Record<string, string>> = { i: 'İ', σ: 'ς', ß: 'ẞ' };

export function passes(user: UserRecord, { name, text, authority }: UserFilter): boolean {
  const profile = PROFILE_ATTRIBUTES.map((key) => user.attributes?.[key]);
  return (
    (name === undefined || holds(user.username, name)) &&
    (text === undefined || [user.username, ...profile].some((value) => holds(value, text))) &&
    (authority === undefined || user.authorities.includes(authority))
  );
}

/** SQL that holds for every row that `passes`, and for few others. */
export function narrowing({ name, text, authority }: UserFilter): Condition[] {
  const conditions: Condition[] = [];
  if (name !== undefined) conditions.push(mayHold('username', name));
  if (text !== undefined) {
    const inJson = JSON.stringify(text).slice(1, -1);
    const parts = [
      mayHold('username', text),
      mayHold('attributes', inJson),
      mayHold(PROFILE_JSON, inJson),
    ] as const;
    // The second is cheap, and spares most rows the third.
    const sql = `(${parts[0][0]} OR (${parts[1][0]} AND ${parts[2][0]}))`;
    conditions.push([sql, parts.flatMap(([, values]) => values)]);
  }
  if (authority !== undefined) conditions.push(['INSTR(authorities, ?) > 0', [JSON.stringify(authority)]]);
  return conditions;
}

function folded(text: string): string {
  return text.replaceAll('İ', 'i').toLowerCase().replaceAll('ς', 'σ');
}

function holds(value: unknown, part: string): boolean {
  return typeof value === 'string' && folded(value).includes(folded(part));
}

/** SQLite's LOWER knows only ASCII, so the other forms of the letters that are sought are replaced one by one. */
function mayHold(column: string, part: string): Condition {
  const letters = [...folded(part)].slice(0, NARROWING_LETTERS);
  const replacements = [...new Set(letters)].flatMap((letter) =>
    [letter.toUpperCase(), OTHER_FORMS[letter] ?? letter]
      .filter((form) => form !== letter && /[^ -~]/.test(form) && folded(form) === letter)
      .map((form) => [form, letter]),
  );
  const lowered = replacements.reduce((sql) => `REPLACE(${sql}, ?, ?)`, `LOWER(${column})`);
  return [`INSTR(${lowered}, ?) > 0`, [...replacements.flat(), letters.join('')]];
}
