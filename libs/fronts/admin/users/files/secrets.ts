import { isJsonObject } from '../../http/validation';
import { looksLikePassword } from './columns';

const LIKE_HASH = /^(\$2[aby]?\$\d\d\$|\$argon2|\{(bcrypt|pbkdf2|scrypt|argon2|noop|ldap|sha|md5)[^}":]*\})/i;
const HASH_WITHIN = /\$2[aby]?\$\d\d\$[./A-Za-z0-9]{53}|\$argon2(id|i|d)\$/;

export function looksLikeHash(text: string): boolean {
  return LIKE_HASH.test(text);
}

/** Whether an attribute seems to hold a password or a hash, at any depth. */
export function holdsSecret(name: string, value: unknown): boolean {
  if (looksLikePassword(name)) return true;
  // Keycloak has `{"type": "password", "value": …}`.
  if (typeof value === 'string')
    return looksLikeHash(value) || HASH_WITHIN.test(value) || (name === 'type' && value === 'password');
  if (Array.isArray(value)) return value.some((item) => holdsSecret('', item));
  return isJsonObject(value) && Object.entries(value).some((entry) => holdsSecret(...entry));
}
