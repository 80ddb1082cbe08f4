import { tidy, withoutInvisible } from '@perennial/formats/typed-text';
import { secretProblem } from '@perennial/platform/secrets';

/** Longer than any that can be set. Normalizing can make a text eighteen times as long. */
const MAX_TYPED_LENGTH = 256;
/** A spreadsheet's tab, a file's line break and their like. */
const UNTYPABLE_ENDS = /^[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]+|[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]+$/gu;

/** The form in which a new password is stored: the same from every keyboard (NIST SP 800-63B 5.1.1.2), and one that can be typed. */
export function storedForm(password: string): string {
  if (password.length > MAX_TYPED_LENGTH) return password;
  const clean = withoutInvisible(password).replace(UNTYPABLE_ENDS, '');
  return [clean.normalize('NFKC'), clean].find((form) => !secretProblem(form)) ?? password;
}

/**
 * What a typed password may have been set as: by us, by Spring or an earlier release, which store it as it comes, or
 * without what a paste brings along. Each costs a hash. An ordinary one has a single form.
 */
export function formsOf(password: string): string[] {
  if (password.length > MAX_TYPED_LENGTH) return [password];
  const composed = [password.normalize('NFC'), password.normalize('NFD')];
  const others = [storedForm(password), ...composed, storedForm(tidy(password))];
  return [...new Set([password, ...others.filter(Boolean)])];
}

/** Whether one who knows the first knows the second. */
export function isSamePassword(one: string, other: string): boolean {
  return formsOf(one).some((form) => formsOf(other).includes(form));
}
