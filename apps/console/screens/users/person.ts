import { api, ApiError, taggedOf, unlessStatus } from '../../api';
import type { Tagged } from '../../api';
import { link } from '../../route';
import { text } from '../../text';
import type { User } from './user-changes';

/** What leads a request to this person, and to no namesake. */
export function paramsOf({ username, login_context }: Pick<User, 'username' | 'login_context'>): {
  path: { username: string };
  query: { login_context?: string };
} {
  return { path: { username }, query: { login_context: login_context ?? undefined } };
}

export function pageOf({ username, login_context }: Pick<User, 'username' | 'login_context'>): string {
  return link('user', { name: username, login_context: login_context ?? undefined });
}

/** All who are known to have exactly this name. */
export async function peopleNamed(username: string): Promise<User[]> {
  const found = await unlessStatus(
    404,
    api.GET('/admin/users/{username}/namesakes', { params: { path: { username } } }),
  );
  return found?.items ?? [];
}

export function readUser(user: Pick<User, 'username' | 'login_context'>): Promise<Tagged<User>> {
  return taggedOf(api.GET('/admin/users/{username}', { params: paramsOf(user) }));
}

/** The user as they are now. Throws if the name has passed to somebody else since the page was loaded. */
export async function readAgain(shown: User): Promise<Tagged<User>> {
  const current = await readUser(shown);
  if (current.data.create_time !== shown.create_time) throw new ApiError(text.people.madeAgain, {}, 409);
  return current;
}
