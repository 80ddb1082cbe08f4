import type { PlainValue } from '@perennial/formats/spring';

export type Fields = Readonly<Record<string, PlainValue>>;

export interface Answer {
  readonly status: number;
  /** A body that is not JSON is only named, as nothing can tell what it gives away. */
  readonly body: PlainValue;
}

export interface Tokens {
  readonly access: string;
  readonly refresh?: string;
}

/** As in `{code, data: {token: {value}}}`. */
const MAX_WRAPPING = 4;

export function isFields(value: PlainValue | undefined): value is Fields {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** The least nested text under such a name. Jackson's own form of a token has it in `value`. */
function textIn(body: PlainValue, name: RegExp): string | undefined {
  let level = [body];
  for (let depth = 0; depth < MAX_WRAPPING; depth++) {
    const entries = level.filter(isFields).flatMap((fields) => Object.entries(fields));
    for (const [key, value] of entries) {
      const text = isFields(value) ? value.value : value;
      if (name.test(key) && typeof text === 'string' && text !== '') return text;
    }
    level = entries.map(([, value]) => value);
  }
  return undefined;
}

/** The status proves nothing: many installations answer an error with 200. */
export function tokensIn({ body }: Answer): Tokens | undefined {
  const access = textIn(body, /^access_?token$/i) ?? textIn(body, /^(token|value|data)$/i);
  // An error may have its sentence in `data`.
  const bare = /^(?:bearer )?([\w.~+/=-]{16,})$/i.exec(access ?? '')?.[1];
  return bare === undefined ? undefined : { access: bare, refresh: textIn(body, /^refresh_?token$/i) };
}

export function isSuccess({ status, body }: Answer): boolean {
  return status >= 200 && status < 300 && !(isFields(body) && body.error);
}

/** Whether `check_token` has described a token. */
export function describesToken(answer: Answer): boolean {
  return isSuccess(answer) && textIn(answer.body, /^client_?id$/i) !== undefined;
}

/** The status, with the server's own words if it has any. They may quote a token. */
export function summaryOf({ status, body }: Answer): string {
  const words = textIn(body, /^(error_description|message|msg)$/) ?? textIn(body, /^error$/);
  return words === undefined ? String(status) : `${status} ${words}`;
}
