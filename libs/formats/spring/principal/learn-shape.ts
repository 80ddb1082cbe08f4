import {
  collectionItems,
  isValueType,
  JavaEnum,
  JavaObject,
  mapEntries,
  scalarOf,
  signatureOf,
} from '@perennial/formats/java-serialization';
import type { FieldValue } from '@perennial/formats/java-serialization';
import { NAME_FIELD, OTHER_PERSON } from '../principal-name';
import { AUTHORITY, USER } from '../spring-classes';
import { declaredFields, descriptorOf } from './shape';
import type { ObjectShape, Shape } from './shape';

/** A principal, and what its token says of the user. */
export interface Sample {
  readonly principal: JavaObject;
  readonly name: string;
  readonly authorities: readonly string[];
  /** The token's authorities as they are stored. */
  readonly granted?: FieldValue;
}

/** One value from each sample that has it. */
type Seen = readonly { readonly value: FieldValue; readonly sample: Sample }[];

/** Left empty, such a field may say that the authority has ended. */
const MAY_BE_LIMIT = /^[A-Z]$|Date|Time|Instant|Calendar|Boolean/;
const LIMIT_NAME = /expir|until|valid|deadline|end/i;
const MAX_DEPTH = 5;
const MAX_OBJECTS = 50;
const OBJECT = signatureOf('java.lang.Object');
const COLLECTIONS = new Map<string, 'list' | 'set' | 'map'>([
  ...['Collection', 'List', 'ArrayList'].map((name) => [signatureOf(`java.util.${name}`), 'list'] as const),
  ...['Set', 'HashSet', 'LinkedHashSet'].map((name) => [signatureOf(`java.util.${name}`), 'set'] as const),
  ...['Map', 'HashMap', 'LinkedHashMap'].map((name) => [signatureOf(`java.util.${name}`), 'map'] as const),
]);

/** The shape of the first sample's class. The others show what it has as null, and which fields only look like the name. */
export function learnShape(samples: readonly Sample[], namePath?: string): Shape {
  const learner = new Learner();
  const shape = learner.shapeOf(
    OBJECT,
    samples.map((sample) => ({ value: sample.principal, sample })),
    [],
    [],
  );
  const { nameFields } = learner;
  const configured = nameFields.filter(({ path }) => path.join('.') === namePath);
  const own = nameFields.filter(({ path }) => !path.some((name) => OTHER_PERSON.test(name)));
  const named = own.filter(({ path }) => NAME_FIELD.test(path.at(-1) ?? ''));
  const chosen =
    configured.length > 0 || named.length > 0
      ? [...configured, ...named]
      : own.slice(0, learner.hasSpringsName ? 0 : 1);
  for (const field of chosen) Object.assign(field.shape, { role: 'name' });
  const authority = ownAuthorityShape(samples);
  return shape.kind === 'object' && authority ? { ...shape, authority } : shape;
}

function ownAuthorityShape(samples: readonly Sample[]): ObjectShape | undefined {
  const sample = samples.find(({ authorities }) => authorities.length > 0);
  const [first, ...others] = collectionItems(sample?.granted) ?? [];
  if (!sample || !(first instanceof JavaObject) || first.javaClass.name === AUTHORITY.name) return undefined;
  const isOneClass = others.every(
    (item) => item instanceof JavaObject && item.javaClass.name === first.javaClass.name,
  );
  const mayHoldLimit = declaredFields(first.javaClass).some(
    ({ name, type }) => MAY_BE_LIMIT.test(type) || LIMIT_NAME.test(name),
  );
  const shape = isOneClass && !mayHoldLimit ? authorityShape(first, sample.authorities) : undefined;
  return shape?.kind === 'object' ? shape : undefined;
}

/** What an earlier look has seen and this one has not, as long as the class is the same. */
export function completeShape(shape: Shape, earlier: Shape | undefined): Shape {
  if (!earlier) return shape;
  if (shape.kind === 'unknown') return earlier;
  if (shape.kind === 'object' && earlier.kind === 'object' && shape.descriptor === earlier.descriptor)
    return {
      ...earlier,
      ...shape,
      fields: shape.fields.map((field, index) => completeShape(field, earlier.fields[index])),
    };
  return (shape.kind === 'list' || shape.kind === 'set') && !shape.item && earlier.kind === shape.kind
    ? earlier
    : shape;
}

class Learner {
  /** Those that hold the user's name in every sample. */
  readonly nameFields: { readonly path: readonly string[]; readonly shape: Shape }[] = [];
  hasSpringsName = false;
  private objects = 0;

  shapeOf(declared: string, all: Seen, path: readonly string[], enclosing: readonly string[]): Shape {
    const seen = all.filter(({ value }) => value !== null);
    const first = seen[0]?.value;
    // A field of a generic or abstract type shows only by its value what belongs there.
    const type =
      isValueType(declared) || COLLECTIONS.has(declared) ? declared : (runtimeType(first) ?? declared);
    if (isValueType(type)) {
      const shape: Shape = { kind: 'value', type };
      if (all.every(({ value, sample }) => String(scalarOf(value)) === sample.name))
        this.nameFields.push({ path, shape });
      return shape;
    }
    if (first instanceof JavaEnum) return { kind: 'enum', descriptor: descriptorOf(first.javaClass) };
    const kind = COLLECTIONS.get(type);
    if (kind) return kind === 'map' ? { kind } : collectionShape(kind, seen, path.at(-1) ?? '');
    const isNew = first instanceof JavaObject && !enclosing.includes(first.javaClass.name);
    if (!isNew || !isPlain(first) || path.length === MAX_DEPTH || ++this.objects > MAX_OBJECTS)
      return { kind: 'unknown', type };
    return this.objectShape(first, seen, path, [...enclosing, first.javaClass.name]);
  }

  private objectShape(
    first: JavaObject,
    seen: Seen,
    path: readonly string[],
    enclosing: readonly string[],
  ): ObjectShape {
    const descriptor = descriptorOf(first.javaClass);
    this.hasSpringsName ||= first.slice(USER.name) !== undefined;
    const alike = seen.flatMap(({ value, sample }) =>
      value instanceof JavaObject && descriptorOf(value.javaClass) === descriptor
        ? [{ entries: value.entries(), sample }]
        : [],
    );
    const fields = declaredFields(first.javaClass).map(({ owner, name, type }, index): Shape => {
      if (owner.name === USER.name && name === 'authorities') return { kind: 'set', role: 'authorities' };
      if (owner.name === USER.name && name === 'username') return { kind: 'value', type, role: 'name' };
      const values = alike.map(({ entries, sample }) => ({ value: entries[index]?.[1] ?? null, sample }));
      return this.shapeOf(type, values, [...path, name], enclosing);
    });
    return { kind: 'object', descriptor, fields };
  }
}

function runtimeType(value: FieldValue | undefined): string | undefined {
  if (typeof value === 'string') return signatureOf('java.lang.String');
  return value instanceof JavaObject && !collectionItems(value) && !mapEntries(value)
    ? signatureOf(value.javaClass.name)
    : undefined;
}

/** Its fields are all that there is to it, and no code of the JDK's depends on them. */
function isPlain({ javaClass, slices }: JavaObject): boolean {
  const isJdk = javaClass.lineage.some(({ name }) => /^(javax?|jdk|sun)\./.test(name));
  return (
    !isJdk &&
    !javaClass.externalizable &&
    !javaClass.proxyInterfaces &&
    slices.every(({ customData }) => customData.length === 0)
  );
}

function collectionShape(kind: 'list' | 'set', seen: Seen, fieldName: string): Shape {
  const lists = seen.map(({ value, sample }) => ({ items: collectionItems(value) ?? [], sample }));
  const [first] = lists.flatMap(({ items }) => items);
  const isNamedSo = /authorit/i.test(fieldName);
  if (first === undefined) return isNamedSo ? { kind, role: 'authorities' } : { kind };
  const authority = authorityShape(
    first,
    lists.find(({ items }) => items.length > 0)?.sample.authorities ?? [],
  );
  // A list of role names or permissions may be just a part of the authorities, and then needs an attribute.
  const isAll = lists.every(({ items, sample }) => items.length === sample.authorities.length);
  const isSpringsOwn =
    first instanceof JavaObject && first.javaClass.name.startsWith('org.springframework.security.');
  // Another user's authority may be no constant of an enum, and Java would refuse the token.
  if (authority && ((isAll && authority.kind !== 'enum') || isNamedSo || isSpringsOwn))
    return { kind, item: authority, role: 'authorities' };
  if (isSpringsOwn && isNamedSo) return { kind, role: 'authorities' };
  if (first instanceof JavaEnum)
    return { kind, item: { kind: 'enum', descriptor: descriptorOf(first.javaClass) } };
  const type = runtimeType(first) ?? OBJECT;
  return { kind, item: { kind: isValueType(type) ? 'value' : 'unknown', type } };
}

/** The shape of an item that stands for one of these authorities. */
function authorityShape(item: FieldValue, authorities: readonly string[]): Shape | undefined {
  const isAuthority = (value: FieldValue): boolean =>
    typeof value === 'string' && authorities.includes(value);
  if (isAuthority(item)) return { kind: 'value', type: signatureOf('java.lang.String'), role: 'authority' };
  if (item instanceof JavaEnum)
    return isAuthority(item.constant)
      ? { kind: 'enum', descriptor: descriptorOf(item.javaClass), role: 'authority' }
      : undefined;
  if (!(item instanceof JavaObject) || !isPlain(item)) return undefined;
  const entries = item.entries();
  if (!entries.some(([, value]) => isAuthority(value))) return undefined;
  const fields = declaredFields(item.javaClass).map(({ type }, index): Shape =>
    isAuthority(entries[index]?.[1] ?? null)
      ? { kind: 'value', type: signatureOf('java.lang.String'), role: 'authority' }
      : { kind: 'unknown', type },
  );
  return { kind: 'object', descriptor: descriptorOf(item.javaClass), fields };
}
