import { tidy } from '@perennial/formats/typed-text';
import { ApiError } from '../../api';
import { textOf } from '../../edits';
import type { Submitted } from '../../edits';
import { refresh } from '../../hooks';
import type { JsonObject } from '../../json-field';
import { text } from '../../text';

// The attribute `email_verified` has three states. True: verified. False: doubted, so the server sends no reset link or
// notice there. Absent: neither.

const keyOf = (email: string): string => tidy(email).toLowerCase();

export const isSameAddress = (one: string, other: string): boolean => keyOf(one) === keyOf(other);

/** Each address has tick boxes of its own, so that no tick can pass to another. */
export function boxesOf(email: string): { verified: string; doubted: string } {
  return { verified: `verified ${keyOf(email)}`, doubted: `doubted ${keyOf(email)}` };
}

/** A merge patch for a user whose address is `stored` now. */
export function emailChangesIn(form: Submitted, stored: string): JsonObject {
  const email = tidy(textOf(form, 'email'));
  const { verified, doubted } = boxesOf(email);
  const verdict = { email_verified: form.has(verified) || (form.has(doubted) ? false : null) };
  const isJudged = form.isEdited(verified) || form.isEdited(doubted);
  if (form.isEdited('email')) {
    if (email === '') return { email: null, email_verified: null };
    if (!/^\S+@\S+$/.test(email)) throw ApiError.field('email', text.people.notAnEmail);
    return isSameAddress(email, stored) && !isJudged ? { email } : { email, ...verdict };
  }
  if (!isJudged) return {};
  if (isSameAddress(email, stored)) return verdict;
  refresh();
  throw new ApiError(text.people.emailChanged(stored || text.nothing));
}
