import { collectionItems, JavaEnum, JavaObject } from '@perennial/formats/java-serialization';
import type { FieldValue, JavaValue } from '@perennial/formats/java-serialization';
import { itemsField } from './fields';
import { AUTHORITY } from './spring-classes';
import type { UserAuthentication } from './types';
import { UnreadableBlobError } from './unreadable-blob-error';

export type AuthorityMaker = (name: string) => JavaValue;

export function readAuthorities(object: JavaObject): string[] {
  return [...new Set(itemsField(object, 'authorities').map(authorityName))];
}

/** An application's own class may hold more than the name, such as an expiry, so those of `earlier` are kept. */
export function authorityObjects(
  names: readonly string[],
  earlier?: FieldValue,
  create: AuthorityMaker = (role) => AUTHORITY.create({ role }),
): JavaValue[] {
  const own = new Map<string | undefined, JavaValue[]>();
  for (const item of ownItemsIn(earlier)) own.set(nameOf(item), [...(own.get(nameOf(item)) ?? []), item]);
  return names.flatMap((name) => own.get(name) ?? [create(name)]);
}

export function ownAuthorityClassesOf({ stored }: UserAuthentication): string[] {
  return [...new Set(ownItemsIn(stored?.get('authorities')).map(({ javaClass }) => javaClass.name))];
}

function ownItemsIn(collection: FieldValue | undefined): (JavaObject | JavaEnum)[] {
  return (collectionItems(collection) ?? []).filter(
    (item): item is JavaObject | JavaEnum =>
      item instanceof JavaEnum || (item instanceof JavaObject && item.javaClass.name !== AUTHORITY.name),
  );
}

function authorityName(authority: FieldValue): string {
  if (!(authority instanceof JavaObject || authority instanceof JavaEnum))
    throw new UnreadableBlobError('An authority is not an object');
  const name = nameOf(authority);
  if (name !== undefined) return name;
  throw new UnreadableBlobError(`Cannot tell which field of ${authority.javaClass.name} is the authority`);
}

/** Applications have their own `GrantedAuthority` classes, typically a role entity or an enum. */
function nameOf(authority: JavaObject | JavaEnum): string | undefined {
  if (authority instanceof JavaEnum) return authority.constant;
  const named = authority.get('authority') ?? authority.get('role');
  if (typeof named === 'string') return named;
  const texts = [
    ...new Set(authority.entries().flatMap(([, value]) => (typeof value === 'string' ? [value] : []))),
  ];
  const [name, ...others] = texts.length === 1 ? texts : texts.filter((text) => text.startsWith('ROLE_'));
  return others.length === 0 ? name : undefined;
}
