import type { Counter } from '@perennial/platform/throttle';
import type { Account } from '../account';

const DAY_MS = 86_400_000;
/** Six digits are few, so a patient guesser is held to this many times the usual limit in a day. */
const DAILY_FACTOR = 3;

/** Where the wrong codes for a second factor are counted. */
export function codeCountersOf(
  factorId: string,
  user: Account,
  maxFailures: number,
): Record<'second_factor' | 'recovery_code', Counter[]> {
  // A new password starts the count anew, so that whoever knew the old one cannot keep its owner out.
  // Not in another source, where a password can be changed without a code.
  const whose = [factorId, user.source.isManagedHere ? user.passwordStamp : ''];
  return {
    second_factor: [
      { subject: ['second factor', ...whose] },
      { subject: ['second factor, daily', ...whose], limit: DAILY_FACTOR * maxFailures, windowMs: DAY_MS },
    ],
    recovery_code: [{ subject: ['recovery code', ...whose] }],
  };
}
