import { hasInvisible } from '@perennial/formats/typed-text';
import type { FieldError } from '../../http/problem';
import { fieldLike } from '../files/columns';
import type { UserRow } from '../files/user-row';
import type { PlannedUser } from './import-plan';

const MAX_OF_A_KIND = 10;
const LIKE_TOTAL =
  /^((grand |sub)?totals?|sum|summe|count|gesamt|合计|合計|总计|總計|小计|共\s*\d+.*)\P{L}*$/iu;
const LIKE_TEXT = /[\s,;|]|^[^\p{L}\p{N}]+$/u;

/** What is imported as it stands, but may not be what the file's author meant. */
export function doubtsAbout(planned: readonly PlannedUser[], attributes: readonly string[]): FieldError[] {
  const kinds = [
    aboutHeadings(planned, attributes),
    aboutNames(planned),
    aboutAuthorities(planned),
    aboutAddresses(planned),
  ];
  return kinds.flatMap((doubts) =>
    doubts.length <= MAX_OF_A_KIND
      ? doubts
      : [
          ...doubts.slice(0, MAX_OF_A_KIND),
          { field: 'file', message: `has ${doubts.length - MAX_OF_A_KIND} more of this kind` },
        ],
  );
}

function at({ line, name }: UserRow, field: string, message: string): FieldError {
  return { line, username: name, field, message };
}

function aboutHeadings(planned: readonly PlannedUser[], attributes: readonly string[]): FieldError[] {
  return attributes.flatMap((name) => {
    const field = fieldLike(name);
    if (!field || planned.some(({ row }) => field in row.fields)) return [];
    const message =
      field === 'enabled'
        ? 'becomes an attribute, and disables nobody. For that, use the column enabled, with true or false'
        : 'becomes an attribute, and gives nobody an authority. For that, use the column authorities';
    return { field: name, message };
  });
}

function aboutNames(planned: readonly PlannedUser[]): FieldError[] {
  const isListOfNames = planned.every(hasOnlyName);
  return planned.flatMap((user) => {
    const { row, before, after } = user;
    if (before) return [];
    if (hasInvisible(after.username)) return at(row, 'username', 'holds an invisible character');
    const isText = !isListOfNames && hasOnlyName(user) && LIKE_TEXT.test(after.username);
    const isOdd = row.fields.sub === undefined && (isText || LIKE_TOTAL.test(after.username));
    return isOdd ? at(row, 'row', 'becomes a user, but may be a remark or a total') : [];
  });
}

function hasOnlyName({ row, after }: PlannedUser): boolean {
  return (
    Object.keys(row.fields).every((field) => field === 'username' || field === 'authorities') &&
    after.authorities.length + Object.keys(after.attributes).length === 0
  );
}

/** Each authority once. */
function aboutAuthorities(planned: readonly PlannedUser[]): FieldError[] {
  const firstRows = new Map<string, UserRow>();
  for (const { row, before, after } of planned)
    for (const name of after.authorities)
      if (/\s/.test(name) && !before?.authorities.includes(name) && !firstRows.has(name))
        firstRows.set(name, row);
  return [...firstRows].map(([name, row]) =>
    at(
      row,
      'authorities',
      `has "${name.slice(0, 64).toWellFormed()}" as one authority. Separate several with commas`,
    ),
  );
}

function aboutAddresses(planned: readonly PlannedUser[]): FieldError[] {
  return planned
    .filter(
      ({ row, after }) =>
        row.attributes.get('email_verified') !== undefined && after.attributes.email_verified === undefined,
    )
    .map(({ row }) =>
      at(
        row,
        'email_verified',
        'is left out, since the address is new. Importing this row again would verify it',
      ),
    );
}
