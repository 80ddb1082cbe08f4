import { isUrl } from '@perennial/formats/url';
import { EVENT_TYPES, LISTED_TYPES } from '@perennial/platform/observability';
import { toList } from '../http/fields';
import type { ListInput } from '../http/fields';
import { Problem } from '../http/problem';

/** Stands for the part of a URL that is not shown. */
export const HIDDEN_PART = '/…';

function urlProblem(text: string): string | undefined {
  if (!/^https?:\/\/\S+$/i.test(text) || !isUrl(text))
    return 'must be an absolute http or https URL without spaces';
  const { username, password } = new URL(text);
  if (username || password) return 'must not hold a user name or password';
  if (text.includes('#')) return 'must not have a fragment';
  return text.endsWith(HIDDEN_PART) ? 'is shortened. Give all of it, or leave it out' : undefined;
}

export function checkedUrl(text: string): URL {
  const problem = urlProblem(text);
  if (problem) throw Problem.field('url', problem);
  return new URL(text);
}

export function checkedTypes(input: ListInput): string[] {
  const types = toList(input);
  const wrong = types.find((type) => !LISTED_TYPES.some((each) => each === type));
  if (wrong === undefined) return types;
  const why = EVENT_TYPES.some((each) => each === wrong) ? 'is only counted' : 'is no type of event';
  throw Problem.field('types', `has ${wrong.slice(0, 64)}, which ${why}. See /admin/events/types`);
}
