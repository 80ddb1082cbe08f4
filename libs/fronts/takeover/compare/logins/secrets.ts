import type { PlainValue } from '@perennial/formats/spring';
import { isFields } from './answer';

export const HIDDEN = '(hidden)';

const SECRET_NAME = /passw|pwd|secret|credentials?$|salt|hash|(api|access|private|app)_?key|authorization$/i;
const TOKEN_NAME = /token(_?value)?$|session_?id$/i;
/** A JWT, or a password's hash in the common forms. */
const SECRET_FORM = /eyJ[\w-]+\.[\w-]+\.[\w-]*|\$(2[aby]?|argon2\w*)\$\S+/g;
/** A shorter secret may be a word, such as `secret`, that a field's name has by chance. */
const MIN_LENGTH_IN_NAMES = 12;
/** A shorter parameter, such as a captcha of one digit, is hidden only where it stands alone. */
const MIN_PARAMETER_LENGTH = 8;

/** Takes out what must not be printed. Two values that are both hidden count as equal. */
export class Secrets {
  private readonly known: string[];

  constructor(
    known: readonly (string | undefined)[],
    private readonly parameterValues: readonly string[],
  ) {
    this.known = [...known, ...parameterValues.filter(({ length }) => length >= MIN_PARAMETER_LENGTH)]
      .flatMap((secret) => (secret ? spellingsOf(secret) : []))
      .sort((a, b) => b.length - a.length);
  }

  inText(text: string, minLength = 1): string {
    let parts = [text];
    for (const secret of this.known)
      if (secret.length >= minLength) parts = parts.flatMap((part) => part.split(secret));
    return parts.join(HIDDEN).replace(SECRET_FORM, HIDDEN);
  }

  inValue(value: PlainValue, name = '', isSecret = false): PlainValue {
    const hides = isSecret || SECRET_NAME.test(name);
    if (value === null || value === '' || typeof value === 'boolean') return value;
    if (isFields(value))
      return Object.fromEntries(
        Object.entries(value).map(([key, item]) => [
          this.inText(key, MIN_LENGTH_IN_NAMES),
          this.inValue(item, key, hides),
        ]),
      );
    if (typeof value === 'object') return value.map((item) => this.inValue(item, name, hides));
    if (hides || TOKEN_NAME.test(name)) return HIDDEN;
    if (typeof value !== 'string') return this.known.includes(String(value)) ? HIDDEN : value;
    return this.parameterValues.includes(value) ? HIDDEN : this.inText(value);
  }
}

function spellingsOf(secret: string): string[] {
  return [secret, encodeURIComponent(secret), new URLSearchParams({ '': secret }).toString().slice(1)];
}
