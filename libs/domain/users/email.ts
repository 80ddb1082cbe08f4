import { sha256 } from '@perennial/platform/secrets';
import type { Attributes } from './attributes';
import { nameKeyOf } from './built-in/name-key';

const MAX_LENGTH = 254;
/** One plain address. With a name, a quote or a comma in it, a mail library might read it as others. */
const ADDRESS = /^[^\s\p{C}@,;:<>()[\]\\"]+@[^\s\p{C}@,;:<>()[\]\\"]+$/u;

/** The attribute `email`, if mail could be sent to it. */
export function emailOf({ email }: Attributes): string | undefined {
  const address = typeof email === 'string' ? email.trim() : '';
  return address.length <= MAX_LENGTH && ADDRESS.test(address) ? address : undefined;
}

/** The same only for the same mailbox. `maıl` and `mail` have one `emailKeyOf`, and are two domains. */
export function emailIdOf(attributes: Attributes): string | undefined {
  const address = emailOf(attributes);
  return address && sha256(address.replace(/[A-Z]/g, (letter) => letter.toLowerCase()));
}

/** For finding an address however it is typed. */
export function emailKeyOf(attributes: Attributes): string | undefined {
  const address = emailOf(attributes);
  return address && nameKeyOf(address);
}

/** Apps link accounts by a verified address, so only a plain yes counts. */
export function isVerified(attributes: Attributes, name: string): boolean {
  return /^(true|1)$/i.test(verdictOn(attributes, name));
}

/** Where mail goes that no admin has asked for: to the address that they gave, unless it is marked as not verified. */
export function mailboxOf(attributes: Attributes): string | undefined {
  const isDoubted = verdictOn(attributes, 'email') !== '' && !isVerified(attributes, 'email');
  return isDoubted ? undefined : emailOf(attributes);
}

function verdictOn(attributes: Attributes, name: string): string {
  const verdict = attributes[`${name}_verified`];
  return verdict === undefined || typeof verdict === 'object' ? '' : String(verdict);
}
