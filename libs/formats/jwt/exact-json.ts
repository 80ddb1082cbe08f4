import { randomUUID } from 'node:crypto';
import { isInteger, isSafeNumber } from 'lossless-json';

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

/** Like `JSON.parse`, but a whole number beyond 2^53 keeps its digits, as a bigint. */
export function parseKeepingDigits(text: string): unknown {
  const parsed: unknown = JSON.parse(text);
  if (!/\d{16}/.test(text)) return parsed;
  // The parser of lossless-json takes 32 bytes for each character of a string, so such numbers pass as marked strings.
  const mark = randomUUID();
  const marked = text.replace(STRING_OR_NUMBER, (token) =>
    isInteger(token) && !isSafeNumber(token) ? `"${mark}${token}"` : token,
  );
  return JSON.parse(marked, (_key, value: unknown) =>
    typeof value === 'string' && value.startsWith(mark) ? BigInt(value.slice(mark.length)) : value,
  );
}
