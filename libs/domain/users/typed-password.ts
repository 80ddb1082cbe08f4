import { tidy, withoutInvisible, withoutLineBreak } from '@perennial/formats/typed-text';
import { secretProblem } from '@perennial/platform/secrets';

/** Longer than any that can be set. Normalizing can make a text eighteen times as long. */
const MAX_TYPED_LENGTH = 256;

/** The form in which a new password is stored: the same from every keyboard (NIST SP 800-63B 5.1.1.2), and one that can be typed. */
export function storedForm(password: string): string {
  const normal = withoutLineBreak(withoutInvisible(password.slice(0, MAX_TYPED_LENGTH))).normalize('NFKC');
  return password.length > MAX_TYPED_LENGTH || secretProblem(normal) ? password : normal;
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
