import { randomUUID } from 'node:crypto';
import { isInteger, isSafeNumber } from 'lossless-json';

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"(\s*:)?|-?\d[\d.eE+-]*/g;

/** Like `JSON.parse`, but a whole number beyond 2^53 keeps its digits, as a bigint. */
export function parseKeepingDigits(text: string): unknown {
  const parsed: unknown = JSON.parse(text);
  if (!/\d{16}/.test(text)) return parsed;
  // The parser of lossless-json takes 32 bytes for each character of a string, so such numbers pass as marked strings.
  const mark = randomUUID();
  let namesLost = 0;
  const marked = text.replace(STRING_OR_NUMBER, (token, colon?: string) => {
    if (colon) namesLost++;
    return isInteger(token) && !isSafeNumber(token) ? `"${mark}${token}"` : token;
  });
  const exact: unknown = JSON.parse(marked, (_name, value: unknown) => {
    if (typeof value === 'object' && value && !Array.isArray(value)) namesLost -= Object.keys(value).length;
    return typeof value === 'string' && value.startsWith(mark) ? BigInt(value.slice(mark.length)) : value;
  });
  if (namesLost > 0) throw new SyntaxError('An object has a name twice');
  return exact;
}
