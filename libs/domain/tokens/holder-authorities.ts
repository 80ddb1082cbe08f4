import type { Authentication } from '@perennial/domain/issued';
import type { Account } from '@perennial/domain/users';

/**
 * The authorities that count for a stored code or token: the source's of today, and those of a custom grant that it
 * still carries. Where no source knows the user or their authorities, they are its own.
 */
export function authoritiesOf(
  { user, notes }: Authentication,
  today: Account | undefined,
): readonly string[] {
  const own = user?.authorities ?? [];
  if (!today?.source.knowsAuthorities) return own;
  const added = notes.signIn?.addedAuthorities;
  return added ? [...today.authorities, ...added.filter((name) => own.includes(name))] : today.authorities;
}
