import { stringify } from 'lossless-json';
import type { PlainValue } from '@perennial/formats/spring';
import { isFields } from './answer';

type Value = PlainValue | undefined;

export interface Mismatch {
  readonly field: string;
  readonly spring: Value;
  readonly found: Value;
}

const UNIQUE_NAME = /^(jti|ati|sid|nonce|(trace|request)_?id)$/i;
const LIFETIME_NAME = /^exp(ires?_?(in|at|time)|iration)?$/i;
/** For the length of a run, and for two clocks. */
const SLACK_SECONDS = 120;
/** A date without a zone may be in any. */
const ZONE_SLACK_SECONDS = 26 * 3600;

/** Where two values differ, less what differs between any two logins. The order of a list does not count. */
export function mismatches(spring: Value, found: Value, path: readonly string[] = []): Mismatch[] {
  if (isFields(spring) && isFields(found)) {
    const [left, right] = [new Map(Object.entries(spring)), new Map(Object.entries(found))];
    return [...new Set([...left.keys(), ...right.keys()])].flatMap((name) =>
      mismatches(left.get(name), right.get(name), [...path, name]),
    );
  }
  const [field, name = ''] = [path.join('.'), path.at(-1)];
  if (Array.isArray(spring) && Array.isArray(found)) {
    const [lost, gained] = [without(spring, found), without(found, spring)];
    return lost.length + gained.length === 0 ? [] : [{ field, spring: lost, found: gained }];
  }
  return isAlike(name, spring, found) ? [] : [{ field, spring, found }];
}

function without(items: readonly PlainValue[], others: readonly PlainValue[]): PlainValue[] {
  const taken = new Set(others.map(canonical));
  return items.filter((item) => !taken.has(canonical(item)));
}

function canonical(value: PlainValue): string | undefined {
  if (Array.isArray(value)) return `[${value.map(canonical).sort().join()}]`;
  if (!isFields(value)) return stringify(value);
  const entries = Object.entries(value).map(([name, item]) => `${stringify(name)}:${canonical(item)}`);
  return `{${entries.sort().join()}}`;
}

function isAlike(name: string, spring: Value, found: Value): boolean {
  if (spring === found) return true;
  if (typeof spring !== typeof found || typeof spring === 'object') return false;
  if (UNIQUE_NAME.test(name) || (isNow(spring) && isNow(found))) return true;
  if (name === 'scope' && typeof spring === 'string' && typeof found === 'string')
    return canonical(spring.split(' ')) === canonical(found.split(' '));
  return LIFETIME_NAME.test(name) && Math.abs(secondsIn(spring) - secondsIn(found)) <= SLACK_SECONDS;
}

/** Of seconds, epoch milliseconds or a date. NaN for anything else. */
function secondsIn(value: Value): number {
  if (typeof value === 'string' && /^\d{4}-\d\d-\d\d[T ]\d\d:\d\d/.test(value))
    return Date.parse(value) / 1000;
  const number = typeof value === 'number' || typeof value === 'string' ? Number(value) : NaN;
  return number > 1e11 ? number / 1000 : number;
}

function isNow(value: Value): boolean {
  const slack = Number.isNaN(Number(value)) ? ZONE_SLACK_SECONDS : SLACK_SECONDS;
  return Math.abs(secondsIn(value) - Date.now() / 1000) <= slack;
}
