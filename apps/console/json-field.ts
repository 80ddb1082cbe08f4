import { LosslessNumber } from 'lossless-json';
import { ApiError } from './api';
import { textOf } from './edits';
import { InexactNumberError, parseJson, toJson } from './exact-json';
import { text } from './text';

export type JsonObject = Record<string, unknown>;

export const isObject = (value: unknown): value is JsonObject =>
  typeof value === 'object' && value !== null && !Array.isArray(value) && !(value instanceof LosslessNumber);

/** The merge patch (RFC 7396) that turns one object into the other. Untouched keys are not in it. */
export function difference(before: JsonObject, after: JsonObject): JsonObject {
  // Not by index, which would find `constructor` in any object.
  const [old, wanted] = [new Map(Object.entries(before)), new Map(Object.entries(after))];
  const changed = Object.keys({ ...before, ...after }).filter(
    (key) => toJson(old.get(key)) !== toJson(wanted.get(key)),
  );
  return Object.fromEntries(
    changed.map((key) => {
      const [from, to] = [old.get(key), wanted.get(key)];
      return [key, isObject(from) && isObject(to) ? difference(from, to) : (to ?? null)];
    }),
  );
}

/** For a text box, which is empty for an empty object. */
export function jsonText(value: JsonObject): string {
  return Object.keys(value).length > 0 ? toJson(value, 2) : '';
}

/** The object in a field, with every digit. Anything else is an error beside that field. */
export function objectIn(form: FormData, name: string): JsonObject {
  let problem = text.notJsonObject;
  try {
    const parsed = parseJson(textOf(form, name).trim() || '{}');
    if (isObject(parsed)) return parsed;
  } catch (error) {
    if (error instanceof InexactNumberError) problem = text.inexactNumber(error.message);
  }
  throw ApiError.field(name, problem);
}
