import { isInteger, isSafeNumber, parse, stringify } from 'lossless-json';

// Use these in place of JSON.parse and JSON.stringify for whatever the admin types or the server sends.

/** A fraction that the server would round. */
export class InexactNumberError extends Error {}

/** A whole number beyond 2^53 becomes a bigint. Throws on malformed text, and where something would be lost. */
export function parseJson(text: string): unknown {
  // The exact parser would drop this key without a word.
  JSON.parse(text, (key, value: unknown) => {
    if (key === '__proto__') throw new SyntaxError('The key __proto__ is not allowed');
    return value;
  });
  return parse(text, null, (digits) => {
    if (isSafeNumber(digits)) return Number(digits);
    if (isInteger(digits)) return BigInt(digits);
    throw new InexactNumberError(digits);
  });
}

export function toJson(value: unknown, indent?: number): string {
  return stringify(value, null, indent) ?? '';
}
