import { isInteger, isSafeNumber, LosslessNumber, parse, stringify } from 'lossless-json';

// Use these in place of JSON.parse and JSON.stringify for whatever the admin types or the server sends.

/** A fraction that the server would round. */
export class InexactNumberError extends Error {}

/** A whole number beyond 2^53 becomes a bigint. Throws on malformed text, and where something would be lost. */
export function parseJson(text: string): unknown {
  return parseWith(text, (digits) => {
    if (isSafeNumber(digits)) return Number(digits);
    if (isInteger(digits)) return BigInt(digits);
    throw new InexactNumberError(digits);
  });
}

/** For a user's attributes, where the server keeps fractions too. One such as `1.50` becomes a `LosslessNumber`. */
export function parseAsWritten(text: string): unknown {
  return parseWith(text, (digits) => {
    if (isInteger(digits)) return isSafeNumber(digits) ? Number(digits) : BigInt(digits);
    return String(Number(digits)) === digits ? Number(digits) : new LosslessNumber(digits);
  });
}

function parseWith(text: string, numberOf: (digits: string) => unknown): unknown {
  // The exact parser would drop this key without a word.
  JSON.parse(text, (key, value: unknown) => {
    if (key === '__proto__') throw new SyntaxError('The key __proto__ is not allowed');
    return value;
  });
  return parse(text, null, numberOf);
}

export function toJson(value: unknown, indent?: number): string {
  return stringify(value, null, indent) ?? '';
}
