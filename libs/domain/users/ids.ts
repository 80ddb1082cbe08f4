import { looseName } from '@perennial/formats/spring';
import type { PlainValue } from '@perennial/formats/spring';
import type { Attributes } from './attributes';

const ID_NAME = /^(sub|uid|g?uu?id|(sys)?(user|member|admin|account|customer|employee|staff|person)?id)$/;

/** Whether a field of this name says which person a user is, as `user_id` does and `dept_id` does not. */
export function isIdName(name: string): boolean {
  return ID_NAME.test(looseName(name));
}

const textOf = (value: PlainValue): string | undefined =>
  typeof value === 'object' ? undefined : String(value);

/** The names of the ids that both have, with different values. `userId` is `user_id`, and 7 is "7". */
export function differingIds(one: Attributes, other: Attributes): string[] {
  const theirs = new Map(Object.entries(other).map(([name, value]) => [looseName(name), textOf(value)]));
  return Object.entries(one).flatMap(([name, value]) => {
    const [own, their] = [textOf(value), theirs.get(looseName(name))];
    return isIdName(name) && own !== undefined && their !== undefined && own !== their ? [name] : [];
  });
}
