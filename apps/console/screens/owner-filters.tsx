import type { JSX } from 'preact';
import { api, unlessStatus } from '../api';
import type { Filter } from '../components/filters';
import { Notice } from '../components/notice';
import { useLoading } from '../hooks';
import { link } from '../route';
import type { Route } from '../route';
import { text } from '../text';

const MAX_SUGGESTIONS = 5;

export const OWNER_FILTERS: Filter[] = [
  { name: 'user_name', label: text.username },
  { name: 'client_id', label: text.client, type: 'client' },
];

/** Undefined if the name is a user's own. Otherwise the names that may be meant, the likeliest first. */
async function namesLike(username: string): Promise<string[] | undefined> {
  const user = await unlessStatus(
    404,
    api.GET('/admin/users/{username}', { params: { path: { username } } }),
  );
  // A user source may find a user by another spelling, under which they hold nothing.
  if (user) return user.username === username ? undefined : [user.username];
  const page = await unlessStatus(409, api.GET('/admin/users', { params: { query: { search: username } } }));
  // Users that are kept elsewhere cannot be listed, and may be found only within a login.
  if (!page) return undefined;
  const names = page.items.map((each) => each.username);
  return names.toSorted((one, other) => one.length - other.length).slice(0, MAX_SUGGESTIONS);
}

/** Tokens and approvals go by the exact name. This says so when the filter holds a part of one, or another case. */
export function SpellingHint({ screen, query }: Route): JSX.Element | null {
  const name = query.user_name;
  const { value: names } = useLoading(async () => (name ? namesLike(name) : undefined), name);
  if (!name || !names) return null;
  return (
    <Notice tone="warning">
      {text.noSuchUser(name)} {names.length > 0 && text.didYouMean}{' '}
      <span class="buttons inline">
        {names.map((user_name) => (
          <a key={user_name} class="any-length" href={link(screen, { ...query, user_name })}>
            {user_name}
          </a>
        ))}
      </span>
    </Notice>
  );
}
