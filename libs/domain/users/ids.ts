import { isNameField, looseName } from '@perennial/formats/spring';
import type { PlainValue } from '@perennial/formats/spring';
import { isRecord } from './attributes';
import type { Attributes } from './attributes';

/** Such a field says which person a user is, as `user_id` does and `dept_id` does not. */
const ID_NAME = /^(uid|g?uu?id|(sys)?(user|member|admin|account|customer|employee|staff|person)?id)$/;
const MAX_DEPTH = 3;

/** The names of the ids that two descriptions of a user both have, with different values. `userId` is `user_id`, and 7 is "7". */
export function differingIds(username: string, one: Attributes, other: Attributes): string[] {
  const theirs = idsIn(username, other);
  const differs = ([name, value]: [string, string]): boolean => {
    const alike = theirs.filter(([each]) => looseName(each) === looseName(name));
    return alike.length > 0 && alike.every(([, their]) => their !== value);
  };
  return [
    ...new Set(
      idsIn(username, one)
        .filter(differs)
        .map(([name]) => name),
    ),
  ];
}

/** The `id` of a nested object counts only if that object is the user. */
function idsIn(username: string, fields: Attributes, depth = 0): [name: string, value: string][] {
  const entries = Object.entries(fields);
  const isUsers = depth === 0 || entries.some(([name, value]) => value === username && isNameField(name));
  return entries.flatMap(([name, value]: [string, PlainValue]): [string, string][] => {
    if (isRecord(value)) return depth < MAX_DEPTH ? idsIn(username, value, depth + 1) : [];
    return isUsers && typeof value !== 'object' && ID_NAME.test(looseName(name))
      ? [[name, String(value)]]
      : [];
  });
}
