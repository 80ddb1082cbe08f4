import {
  arrayList,
  fromPlain,
  hashMap,
  hashSet,
  JavaEnum,
  JavaObject,
  typedValue,
} from '@perennial/formats/java-serialization';
import type {
  Clock,
  FieldValue,
  JavaClass,
  JavaValue,
  PlainValue,
} from '@perennial/formats/java-serialization';
import { authorityObjects } from '../authorities';
import type { AuthorityMaker } from '../authorities';
import { USER } from '../spring-classes';
import { sortedAuthorities } from '../user-codec';
import { flatten, looseName, planFields } from './field-plan';
import type { PlannedField } from './field-plan';
import { classOf, declaredFields, descriptorOf, typeName } from './shape';
import type { ObjectShape, Shape } from './shape';

type Attributes = Readonly<Record<string, PlainValue>>;

const CONSTANT = /^[\p{L}_$][\p{L}\p{N}_$]*$/u;

export interface PrincipalValues {
  readonly name: string;
  readonly authorities: readonly string[];
  readonly attributes: Attributes;
}

export interface FieldReport {
  readonly path: string;
  readonly type: string;
  /** What fills it. Null if nothing does, and for a credential. */
  readonly source: string | null;
  readonly isWritable: boolean;
}

/** The message names the field, and never the value. */
export class UnwritableFieldError extends Error {
  constructor({ path, type }: Pick<FieldReport, 'path' | 'type'>, problem: string) {
    super(`the field ${path}, of the type ${type}, ${problem}`);
  }
}

/** Writes instances of an application's principal class. */
export class PrincipalClass {
  readonly javaClass: JavaClass;
  /** Both are missing unless the application's own class of authority can be written. */
  readonly authorityClassName?: string;
  readonly createAuthority?: AuthorityMaker;
  private readonly fields: PlannedField[];

  constructor(
    private readonly shape: ObjectShape,
    private readonly clock: Clock = () => null,
  ) {
    this.javaClass = classOf(shape);
    this.fields = planFields(shape);
    const { authority } = shape;
    this.authorityClassName = authority && classOf(authority).name;
    this.createAuthority = authority && ((name) => authorityItem(authority, name));
  }

  /** What each field would get, if users had attributes like these. */
  describe(attributes: Attributes): FieldReport[] {
    return flatten(this.fields).flatMap((field): FieldReport[] => {
      const { source, shape } = field;
      const found = takesAttribute(field) ? attributeFor(field, attributes) : undefined;
      if (shape.kind === 'object' && (!found || isRecord(found.value))) return [];
      const fromUser =
        source === 'attribute' || source === 'credential'
          ? null
          : source === 'flag'
            ? 'true'
            : `the user's ${source}`;
      return [
        {
          ...labelOf(field),
          source: found ? `the attribute ${found.path.join('.')}` : fromUser,
          isWritable: !found || isWritable(shape),
        },
      ];
    });
  }

  /** A field that nothing fills keeps the value that it has in `earlier`, a principal of the same user. */
  create(values: PrincipalValues, earlier?: JavaObject): JavaObject {
    return (
      this.object(this.shape, this.fields, values, earlier) ??
      instance(this.javaClass, this.fields.map(emptyValue))
    );
  }

  /** Undefined if nothing goes into it. */
  private object(
    shape: ObjectShape,
    fields: readonly PlannedField[],
    values: PrincipalValues,
    earlier?: FieldValue,
  ): JavaObject | undefined {
    const isAlike = earlier instanceof JavaObject && descriptorOf(earlier.javaClass) === shape.descriptor;
    const before = isAlike ? earlier.entries().map(([, value]) => value) : [];
    const filled = fields.map((field, index) => this.field(field, values, before[index]));
    if (
      !isAlike &&
      filled.every(
        (value, index) => value === undefined || value === null || fields[index]?.source === 'credential',
      )
    )
      return undefined;
    return instance(
      classOf(shape),
      fields.map((field, index) =>
        filled[index] === undefined && isAlike
          ? (before[index] ?? null)
          : (filled[index] ?? emptyValue(field)),
      ),
    );
  }

  private field(field: PlannedField, values: PrincipalValues, earlier?: FieldValue): FieldValue | undefined {
    const { source, shape, type } = field;
    if (source === 'credential') return null;
    if (source === 'flag') return typedValue(type, true, this.clock);
    if (source === 'name') return this.convert(field, shape, values.name);
    if (shape.kind === 'object') return this.object(shape, field.fields, values, earlier);
    const found = takesAttribute(field) ? attributeFor(field, values.attributes) : undefined;
    if (!found && source === 'authorities')
      return authoritiesIn(field, values.authorities, earlier, this.createAuthority);
    return found && this.convert(field, shape, found.value);
  }

  private convert(field: PlannedField, shape: Shape, value: PlainValue): FieldValue {
    if (value === null) return null;
    if (!isWritable(shape)) throw new UnwritableFieldError(labelOf(field), 'cannot be written');
    const converted = this.fitted(field, shape, value);
    if (converted === undefined)
      throw new UnwritableFieldError(labelOf(field), "cannot hold this user's value");
    return converted;
  }

  private fitted(field: PlannedField, shape: Shape, value: PlainValue): FieldValue | undefined {
    if (shape.kind === 'map') return isRecord(value) ? fromPlain(value) : undefined;
    if (shape.kind === 'list' || shape.kind === 'set') {
      const { item } = shape;
      const items = isRecord(value) ? undefined : itemsOf(value);
      return (
        items &&
        collection(
          shape.kind,
          items.map((each) => (item ? (this.convert(field, item, each) as JavaValue) : fromPlain(each))),
        )
      );
    }
    if (typeof value === 'object') return undefined;
    if (shape.kind === 'value') return typedValue(shape.type, value, this.clock);
    const isConstant = typeof value === 'string' && CONSTANT.test(value);
    return shape.kind === 'enum' && isConstant ? new JavaEnum(classOf(shape), value) : undefined;
  }
}

const isRecord = (value: PlainValue | undefined): value is Attributes =>
  typeof value === 'object' && value !== null && !Array.isArray(value);
const labelOf = ({ path, type }: PlannedField): Pick<FieldReport, 'path' | 'type'> => ({
  path: path.join('.'),
  type: typeName(type),
});

/** A list of names that only happened to equal the sample's authorities yields to an attribute. */
function takesAttribute({ source, shape, name }: PlannedField): boolean {
  const isGuess =
    source === 'authorities' && 'item' in shape && shape.item?.kind === 'value' && !/authorit/i.test(name);
  return source === 'attribute' || isGuess;
}

function isWritable(shape: Shape): boolean {
  if (shape.kind === 'list' || shape.kind === 'set') return !shape.item || isWritable(shape.item);
  return shape.kind !== 'unknown' && shape.kind !== 'object';
}

/** An array, or what GROUP_CONCAT gives. */
function itemsOf(value: PlainValue): readonly PlainValue[] {
  if (Array.isArray(value)) return value as readonly PlainValue[];
  return typeof value === 'string'
    ? value
        .split(',')
        .map((item) => item.trim())
        .filter(Boolean)
    : [value];
}

function attributeFor(
  { attributePaths }: PlannedField,
  attributes: Attributes,
): { path: string[]; value: PlainValue } | undefined {
  for (const wanted of attributePaths) {
    const path: string[] = [];
    let value: PlainValue | undefined = attributes;
    for (const name of wanted) {
      const keys: string[] = isRecord(value) ? Object.keys(value) : [];
      const key = keys.includes(name) ? name : keys.find((each) => looseName(each) === looseName(name));
      value = key === undefined ? undefined : (value as Attributes)[key];
      path.push(key ?? '');
    }
    if (value !== undefined) return { path, value };
  }
  return undefined;
}

function authoritiesIn(
  field: PlannedField,
  authorities: readonly string[],
  earlier?: FieldValue,
  create?: AuthorityMaker,
): JavaValue {
  const { owner, shape } = field;
  const names = [...new Set(authorities)].sort();
  if (owner.name === USER.name) return sortedAuthorities(authorityObjects(names, earlier, create));
  const { kind, item } = shape as Extract<Shape, { kind: 'list' | 'set' }>;
  if (item?.kind === 'enum' && !names.every((name) => CONSTANT.test(name)))
    throw new UnwritableFieldError(labelOf(field), "cannot hold this user's authorities");
  return collection(
    kind,
    authorityObjects(names, earlier, item ? (name) => authorityItem(item, name) : create),
  );
}

function authorityItem(item: Shape, name: string): JavaValue {
  if (item.kind === 'enum') return new JavaEnum(classOf(item), name);
  if (item.kind !== 'object') return name;
  const javaClass = classOf(item);
  return instance(
    javaClass,
    declaredFields(javaClass).map(({ type }, index) =>
      item.fields[index]?.role === 'authority' ? name : zeroOf(type),
    ),
  );
}

function collection(kind: 'list' | 'set', items: JavaValue[]): JavaObject {
  return kind === 'list' ? arrayList(items) : hashSet(items, { linked: true });
}

/** A collection is empty and not null, as code that walks it would throw. */
function emptyValue({ shape, type }: PlannedField): FieldValue {
  if (shape.kind === 'list' || shape.kind === 'set') return collection(shape.kind, []);
  return shape.kind === 'map' ? hashMap([], { linked: true }) : zeroOf(type);
}

function zeroOf(type: string): FieldValue {
  return type === 'Z' ? false : type === 'J' ? 0n : type.length === 1 ? 0 : null;
}

function instance(javaClass: JavaClass, values: readonly FieldValue[]): JavaObject {
  const rest = [...values];
  return new JavaObject(
    javaClass,
    javaClass.lineage.map((owner) => ({
      owner,
      values: rest.splice(0, owner.fields.length),
      customData: [],
    })),
  );
}
