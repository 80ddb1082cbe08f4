import { setImmediate as nextTurn } from 'node:timers/promises';
import type { StoredUser, UserStore } from '@perennial/domain/users';

const USERS_AT_ONCE = 250;

/** By name, a page at a time. */
export async function* allUsers(store: UserStore): AsyncIterable<readonly StoredUser[]> {
  for (let after: string | null = ''; after !== null;) {
    const page = await store.page({ limit: USERS_AT_ONCE, after });
    yield page.items;
    after = page.next;
    // SQLite's driver is synchronous, and would let no request in.
    await nextTurn();
  }
}
