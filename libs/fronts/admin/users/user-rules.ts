import { listItemProblem } from '@perennial/domain/clients';
import { emailIdOf, isSubject, MAX_AUTHORITIES_LENGTH } from '@perennial/domain/users';
import type { Attributes } from '@perennial/domain/users';
import type { BarePasswordFormat } from '@perennial/platform/config';
import { labelledHash } from '@perennial/platform/secrets';
import { toList } from '../http/fields';
import type { ListInput } from '../http/fields';
import { toJson } from '../http/json';
import { mergePatch } from '../http/merge-patch';
import { Problem } from '../http/problem';

// What the fields of a built-in user may hold. Each check throws a `Problem` that names its field.

const MAX_HASH_LENGTH = 256;

export function checkedAttributes(attributes: Record<string, unknown>): Attributes {
  // They may be stored in every token.
  if (Buffer.byteLength(toJson(attributes)) > 8192)
    throw Problem.field('attributes', 'must be at most 8192 bytes as JSON');
  return attributes as Attributes;
}

/** As in RFC 7396. */
export function patchedAttributes(held: Attributes, patch: Record<string, unknown>): Attributes {
  return reverified(held, checkedAttributes(mergePatch(held, patch)), patch.email_verified !== undefined);
}

/** That an address was verified says nothing about the next one, unless the change states it too. */
export function reverified(held: Attributes, changed: Attributes, isStated: boolean): Attributes {
  const isOutdated = !isStated && emailIdOf(changed) !== emailIdOf(held);
  return isOutdated ? (mergePatch(changed, { email_verified: null }) as Attributes) : changed;
}

/** What the user has already stays, however odd. */
export function authorityList(input: ListInput, held: readonly string[] = []): string[] {
  const authorities = toList(input);
  const problem = authorities
    .filter((name) => !held.includes(name))
    .map(listItemProblem)
    .find(Boolean);
  if (problem) throw Problem.field('authorities', `has an item that ${problem}`);
  if (authorities.join().length > MAX_AUTHORITIES_LENGTH)
    throw Problem.field('authorities', `must be at most ${MAX_AUTHORITIES_LENGTH} characters in all`);
  return authorities;
}

export function checkedSubject(sub: string): string {
  if (!isSubject(sub))
    throw Problem.field('sub', 'must be 1 to 255 printable ASCII characters, with no space at either end');
  return sub;
}

/** Gives it as it is stored. `bare` is how the installation reads a hash without an `{id}`. */
export function checkedHash(given: string, bare: BarePasswordFormat | undefined): string {
  const { hash, problem } = labelledHash(given, bare);
  if (hash === undefined) throw Problem.field('password_hash', problem);
  if (hash.length > MAX_HASH_LENGTH)
    throw Problem.field('password_hash', `must be at most ${MAX_HASH_LENGTH} characters`);
  return hash;
}
