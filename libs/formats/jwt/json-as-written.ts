import { isInteger, isSafeNumber, LosslessNumber, parse } from 'lossless-json';

/** A fraction, an exponent or a long number. Text may have them too, which only costs time. */
const MAY_LOSE_DIGITS = /\d[.eE]|\d{16}/;

/**
 * Parses JSON so that it can be written again digit for digit. A whole number beyond 2^53 is a bigint, and any other that
 * JavaScript would write differently, such as `1.50`, is a `LosslessNumber`.
 */
export function parseAsWritten(json: string): unknown {
  if (!MAY_LOSE_DIGITS.test(json)) return JSON.parse(json);
  return parse(json, null, { parseNumber, onDuplicateKey: ({ newValue }) => newValue });
}

function parseNumber(digits: string): number | bigint | LosslessNumber {
  if (isInteger(digits)) return isSafeNumber(digits) ? Number(digits) : BigInt(digits);
  return String(Number(digits)) === digits ? Number(digits) : new LosslessNumber(digits);
}
