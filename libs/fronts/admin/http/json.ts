import { stringify } from 'lossless-json';
import secureJson from 'secure-json-parse';
import { parseKeepingDigits } from '@perennial/formats/jwt';
import { decodeText, TextEncodingError } from '@perennial/platform/config';
import { Problem } from './problem';

const MAX_DEPTH = 16;
/** Three bytes can make an object of sixty. The largest import has about a third of this. */
const MAX_VALUES = 1_000_000;

/** Keeps the digits of whole numbers beyond 2^53, as bigint. Throws on malformed text and on a `__proto__` key. */
export function parseExactly(text: string): unknown {
  assertFewValues(text);
  const parsed: unknown = secureJson.parse(text, null, { constructorAction: 'ignore' });
  assertPlain(parsed, 0);
  return /\d{16}/.test(text) ? parseKeepingDigits(text) : parsed;
}

export function toJson(value: unknown, indent?: number): string {
  return stringify(value, null, indent) ?? '';
}

/** Reads a request body or a file, however an editor saved it. */
export function parseJson(bytes: Buffer): unknown {
  try {
    return parseExactly(decodeText(bytes));
  } catch (error) {
    if (error instanceof Problem) throw error;
    if (error instanceof TextEncodingError) throw new Problem(400, `The input ${error.message}`);
    // The parser's message can quote the input, which may hold a secret.
    const hint = /at position \d+|forbidden prototype property/.exec(String(error))?.[0];
    throw new Problem(400, `The input is not valid JSON${hint ? ` (${hint})` : ''}`);
  }
}

/** Before parsing, so by the marks that lead a value. Those within a string count too. */
function assertFewValues(text: string): void {
  const mark = /[,[{]/g;
  for (let count = 0; mark.test(text);)
    if (++count > MAX_VALUES) throw new Problem(400, `The JSON has over ${MAX_VALUES} commas and brackets`);
}

function assertPlain(value: unknown, depth: number): void {
  if (typeof value === 'string' && !value.isWellFormed())
    throw new Problem(400, 'The JSON holds half of a surrogate pair');
  if (typeof value !== 'object' || value === null) return;
  if (depth === MAX_DEPTH) throw new Problem(400, `The JSON is nested deeper than ${MAX_DEPTH}`);
  for (const [key, item] of Object.entries(value)) {
    // The serializer would take an object with this key for a number of its own kind.
    if (key === 'isLosslessNumber') throw new Problem(400, 'The JSON key isLosslessNumber is reserved');
    assertPlain(key, depth);
    assertPlain(item, depth + 1);
  }
}
