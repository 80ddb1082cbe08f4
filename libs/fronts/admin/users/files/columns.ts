import { CLAIMS_BY_SCOPE } from '@perennial/formats/jwt';
import { plainName } from '@perennial/formats/typed-text';

/** In the order of an export. */
export const FIELDS = [
  'username',
  'sub',
  'enabled',
  'authorities',
  'password_change_required',
  'password_hash',
  'email_from_narrow_admin',
] as const;
export type Field = (typeof FIELDS)[number];

/** Holds a JSON object, for the attributes that a column of text cannot. */
export const ATTRIBUTES = 'attributes';
/** The same, for those that only look like secrets. */
export const UNCHECKED = 'unchecked_attributes';
export const MAX_COLUMNS = 200;
const MAX_HEADING_LENGTH = 256;

/** The authorities are the claim `groups`, so an attribute of that name is nothing special. */
const CLAIMS = Object.values(CLAIMS_BY_SCOPE)
  .flat()
  .filter((claim) => claim !== 'groups');
const FLAGS = [
  'enabled',
  'password_change_required',
  'email_from_narrow_admin',
  'email_verified',
  'phone_number_verified',
];
const LIKE_PASSWORD = /passw|pwd|^pw$|^pass$|kennwort|motdepasse|contraseña|密码|密碼|口令|パスワード/;
const LIKE_FIELD = {
  enabled:
    /^(is|account|user)?(enabled?|disabled?|(in)?active|deactivated|status|state|(non)?locked|blocked|suspended|deleted|aktiv|gesperrt)$|^(是否|已)?(启用|啟用|禁用|停用|锁定|鎖定|激活)$|^(账号|帐号|用户|启用)?(状态|狀態)$/,
  authorities:
    /^(user)?(roles?|rollen?|authority|authorities|permissions?|groups?)(names?)?$|^(用户)?(角色|权限|權限)$/,
};

/** The same for `Email`, `E-mail` and `EMAIL`. */
const looseFormOf = (heading: string): string => plainName(heading).toLowerCase().replace(/[ _-]/g, '');

const KNOWN = new Map([...FIELDS, ATTRIBUTES, UNCHECKED, ...CLAIMS].map((name) => [looseFormOf(name), name]));

/** Our own columns and the standard claims, however they are spelled. Any other keeps its heading. */
export function columnOf(heading: string): string {
  return (heading.length <= MAX_HEADING_LENGTH && KNOWN.get(looseFormOf(heading))) || heading;
}

export function isField(column: string): column is Field {
  return (FIELDS as readonly string[]).includes(column);
}

export function holdsAttributes(column: string): boolean {
  return column === ATTRIBUTES || column === UNCHECKED;
}

/** The field that an attribute of this name may have been meant for. */
export function fieldLike(name: string): Field | undefined {
  const loose = looseFormOf(name);
  return (['enabled', 'authorities'] as const).find((field) => LIKE_FIELD[field].test(loose));
}

export function looksLikePassword(name: string): boolean {
  return LIKE_PASSWORD.test(looseFormOf(name));
}

export function isFlag(column: string): boolean {
  return FLAGS.includes(column);
}

/** Why a column cannot stand after these. */
export function columnProblem(column: string, earlier: readonly string[]): string | undefined {
  if (earlier.some((other) => other.toLowerCase() === column.toLowerCase())) return 'is there twice';
  if (isField(column)) return undefined;
  if (column.length > MAX_HEADING_LENGTH) return `must be at most ${MAX_HEADING_LENGTH} characters`;
  if (column === '__proto__' || column === 'isLosslessNumber') return 'is a reserved name';
  return looksLikePassword(column)
    ? 'looks like passwords, and would become an attribute that admins and apps can read. Put hashes in password_hash, or remove it and give out links'
    : undefined;
}
