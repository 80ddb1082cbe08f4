import { withoutLineBreak } from '@perennial/formats/typed-text';
import { errors } from '../core/errors';
import type { AuthenticationMethod } from '../core/errors';
import type { Parameters } from '../core/request/parameters';

export interface Credential {
  readonly id: string;
  readonly secret: string;
}

export interface Credentials {
  readonly method: AuthenticationMethod;
  /** The ways in which what was sent can be read. */
  readonly readings: readonly Credential[];
}

const MAX_ID_LENGTH = 256;

export function readCredentials(
  authorization: string | undefined,
  parameters: Parameters,
): Credentials | undefined {
  const id = parameters.get('client_id');
  const secret = parameters.get('client_secret');
  const basic = basicReadings(authorization);
  if (!basic && id === undefined) return undefined;
  // Some libraries send an empty Basic secret beside the real one in the form.
  const usesForm =
    !basic || (secret !== undefined && basic.every((reading) => reading.secret === '' && reading.id === id));
  const agreeing = usesForm
    ? [{ id: id ?? '', secret: secret ?? '' }]
    : basic.filter(
        (reading) => (id ?? reading.id) === reading.id && (secret ?? reading.secret) === reading.secret,
      );
  const method = usesForm || (agreeing.length === 0 && id !== undefined) ? 'form' : 'basic';
  const readings = agreeing.filter((reading) => reading.id.length <= MAX_ID_LENGTH);
  if (readings.length === 0) throw errors.badClientCredentials(method);
  return { method, readings: readings.flatMap(alsoWithoutLineBreak) };
}

function alsoWithoutLineBreak(reading: Credential): Credential[] {
  const secret = withoutLineBreak(reading.secret);
  return secret === reading.secret || secret === '' ? [reading] : [reading, { ...reading, secret }];
}

/** RFC 6749 2.3.1 has both parts form-encoded. Spring takes them as they are, and so do its clients. */
function basicReadings(authorization: string | undefined): Credential[] | undefined {
  const encoded = /^basic +(.*)$/i.exec(authorization ?? '')?.[1];
  if (encoded === undefined) return undefined;
  const text = Buffer.from(encoded, 'base64').toString();
  const colon = text.indexOf(':');
  if (colon < 1) return [];
  const literal = { id: text.slice(0, colon), secret: text.slice(colon + 1) };
  if (!/[%+]/.test(text)) return [literal];
  try {
    return [literal, { id: formDecode(literal.id), secret: formDecode(literal.secret) }];
  } catch {
    return [literal];
  }
}

function formDecode(text: string): string {
  return decodeURIComponent(text.replaceAll('+', ' '));
}

/** Who a request says that it is from, right or wrong. */
export function claimedClientId(
  authorization: string | undefined,
  parameters: Parameters,
): string | undefined {
  try {
    return readCredentials(authorization, parameters)?.readings[0]?.id;
  } catch {
    // Authentication will say what is wrong with them.
    return undefined;
  }
}
