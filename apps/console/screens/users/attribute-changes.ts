import { isLosslessNumber, isNumber } from 'lossless-json';
import { tidy } from '@perennial/formats/typed-text';
import { ApiError } from '../../api';
import type { FieldValues, Submitted } from '../../edits';
import { parseAsWritten, toJson } from '../../exact-json';
import { refresh } from '../../hooks';
import { difference, isObject } from '../../json-field';
import type { JsonObject } from '../../json-field';
import { text } from '../../text';

// Between a user's attributes and their rows. A stored attribute is two fields, its value and its type, so one that is
// not touched is not sent. The rows that are being added are one field, which holds them as JSON.

export type AttributeType = 'text' | 'number' | 'flag' | 'json';

export interface Row {
  readonly name: string;
  readonly type: AttributeType;
  readonly value: string;
}

/** In place of a type. */
export const REMOVED = 'removed';
export const NEW_ROWS = 'attributes';
const PROFILE = ['name', 'email', 'email_verified'];

export const valueField = (name: string): string => `attribute value ${name}`;
export const typeField = (name: string): string => `attribute type ${name}`;

/** The attributes that these fields belong to. */
export function namesIn(fields: readonly string[]): string[] {
  return [...new Set(fields.flatMap((field) => /^attribute (?:value|type) (.*)$/s.exec(field)?.[1] ?? []))];
}

/** Those that the profile's own fields cannot show. */
export function otherNamesIn(attributes: JsonObject): string[] {
  return Object.entries(attributes)
    .filter(([name, value]) => !PROFILE.includes(name) || (typeof value === 'object' && value !== null))
    .map(([name]) => name);
}

export function rowOf(attributes: JsonObject, name: string): Row {
  const value = Object.hasOwn(attributes, name) ? attributes[name] : '';
  if (typeof value === 'string') return { name, type: 'text', value };
  const isNumeric = typeof value === 'number' || typeof value === 'bigint' || isLosslessNumber(value);
  const type = isNumeric ? 'number' : typeof value === 'boolean' ? 'flag' : 'json';
  return { name, type, value: toJson(value, 2) };
}

export function newRowsIn(field: string): Row[] {
  return JSON.parse(field) as Row[];
}

/** What the edited rows would be loaded with now, to find conflicts. */
export function rowValuesOf(attributes: JsonObject, form: Submitted): FieldValues {
  return Object.fromEntries(
    namesIn(form.edited).map((name) => [valueField(name), rowOf(attributes, name).value]),
  );
}

/** A merge patch for the attributes as they are now. */
export function attributeChangesIn(form: Submitted, current: JsonObject): JsonObject {
  const edited = (field: string): string | undefined => form.editOf(field) as string | undefined;
  const wanted = new Map(Object.entries(current));
  for (const name of addedUnseen(form, current)) wanted.delete(name);
  for (const name of namesIn(form.edited)) {
    const stored = rowOf(current, name);
    const type = (edited(typeField(name)) ?? stored.type) as AttributeType | typeof REMOVED;
    const value = edited(valueField(name)) ?? untouchedValue(form, current, name);
    if (type === REMOVED) wanted.delete(name);
    else
      wanted.set(
        name,
        valueOf({ name, type, value }, current, (problem) => ApiError.field(valueField(name), problem)),
      );
  }
  for (const typed of newRowsIn(edited(NEW_ROWS) ?? '[]')) {
    const row = { ...typed, name: tidy(typed.name) };
    if (row.name === '' && row.value === '') continue;
    if (row.name === '') throw ApiError.field(NEW_ROWS, text.people.needsAttributeName);
    const refusal = (problem: string): ApiError => ApiError.field(NEW_ROWS, text.labelled(row.name, problem));
    if (PROFILE.includes(row.name)) throw refusal(text.people.belongsToProfile);
    const value = valueOf(row, current, refusal);
    // The same value is there after a save whose answer was lost.
    if (wanted.has(row.name) && toJson(wanted.get(row.name)) !== toJson(value))
      throw refusal(text.people.attributeExists);
    wanted.set(row.name, value);
  }
  return difference(current, Object.fromEntries(wanted));
}

/** What a save whose answer was lost has added. The new rows say whether it is still wanted. */
function addedUnseen(form: Submitted, current: JsonObject): string[] {
  return (form.unansweredOf(NEW_ROWS) as string[])
    .flatMap(newRowsIn)
    .map((row) => ({ ...row, name: tidy(row.name) }))
    .filter(({ name }) => Object.hasOwn(current, name) && form.edits.before(valueField(name)) === undefined)
    .filter((row) => toJson(valueOf(row, current, Error)) === toJson(current[row.name]))
    .map(({ name }) => name);
}

/** Of a row that is removed or gets another type. That is not done to a value which the admin has not seen. */
function untouchedValue(form: Submitted, current: JsonObject, name: string): string {
  const [shown, { value }] = [form.edits.before(valueField(name)) as string, rowOf(current, name)];
  if (!Object.hasOwn(current, name) || value === shown) return shown;
  refresh();
  throw new ApiError(text.labelled(name, text.conflict(value)));
}

function valueOf(
  { name, type, value }: Row,
  current: JsonObject,
  refusal: (problem: string) => Error,
): unknown {
  if (type === 'text') return value;
  if (type === 'flag') return value === 'true';
  const json = type === 'number' ? tidy(value) : value;
  if (type === 'number' && !isNumber(json)) throw refusal(text.people.notANumber);
  let parsed: unknown;
  try {
    parsed = parseAsWritten(json);
  } catch {
    throw refusal(text.people.notJson);
  }
  if (gainsNull(current[name], parsed)) throw refusal(text.people.noNull);
  return parsed;
}

/** In a merge patch null removes a key, so it cannot be stored. */
function gainsNull(before: unknown, after: unknown): boolean {
  if (after === null) return before !== null;
  return (
    isObject(after) &&
    Object.entries(after).some(([key, value]) => gainsNull(isObject(before) ? before[key] : undefined, value))
  );
}
