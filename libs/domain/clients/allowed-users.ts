import type { Client } from './client';

/** Stands for an `allowed_authorities` that cannot be read. It matches no user, even one with an authority of this name. */
export const NOBODY = '(unreadable)';

export function isRestricted({ settings }: Client): boolean {
  return settings.allowed_authorities.length > 0;
}

/** Whether it has either setting that says who may use it. */
export function limitsUsers(client: Client): boolean {
  return isRestricted(client) || client.settings.require_second_factor;
}

/** Whether a user with these authorities may use the client. */
export function isOpenTo(client: Client, authorities: readonly string[]): boolean {
  return (
    !isRestricted(client) ||
    client.settings.allowed_authorities.some((name) => name !== NOBODY && authorities.includes(name))
  );
}

/** Whether somebody who could use the client before may be shut out now. */
export function isNarrowed(before: Client, after: Client): boolean {
  return (
    isRestricted(after) &&
    (!isRestricted(before) ||
      before.settings.allowed_authorities.some((name) => !after.settings.allowed_authorities.includes(name)))
  );
}
