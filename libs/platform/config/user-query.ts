import { isHiddenParameter } from './login-parameters';
import { SettingError } from './operator-error';
import { readingsOfSelect } from './sql-text';
import type { Select } from './sql-text';

export type QueryValue = 'username' | 'client_id' | { readonly parameter: string };

export interface UserQuery {
  readonly sql: string;
  /** What each `?` of it stands for. */
  readonly values: readonly QueryValue[];
}

const EXPECTED = 'must be a SELECT with exactly one ?, or with :username any number of times';

export function parseUserQuery(setting: string, text: string): UserQuery {
  const select = readingsOfSelect(text).find(namesTheUser);
  if (!select) throw new SettingError(setting, EXPECTED);
  return { sql: select.sql, values: select.placeholders.map((each) => valueOf(setting, each)) };
}

function namesTheUser({ placeholders }: Select): boolean {
  const marks = placeholders.filter((each) => each === '?').length;
  return marks === 1 || (marks === 0 && placeholders.includes(':username'));
}

function valueOf(setting: string, placeholder: string): QueryValue {
  if (placeholder === '?' || placeholder === ':username') return 'username';
  if (placeholder === ':client_id') return 'client_id';
  const parameter = /^:param\.(.+)/.exec(placeholder)?.[1];
  if (parameter === undefined)
    throw new SettingError(
      setting,
      `has ${placeholder}, which is none of :username, :client_id and :param.NAME`,
    );
  if (isHiddenParameter(parameter))
    throw new SettingError(
      setting,
      `has ${placeholder}, which is a credential or belongs to one request alone`,
    );
  return { parameter };
}
