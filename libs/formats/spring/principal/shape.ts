import { deserialize, JavaClass, serialize } from '@perennial/formats/java-serialization';

/** What a field is for, where no attribute has a say. `authority` is the name within one item of `authorities`. */
export type Role = 'name' | 'authorities' | 'authority';

/** What an application's principal looks like. It is plain JSON, and holds no value of any user. */
export type Shape = (
  | { readonly kind: 'value'; readonly type: string }
  | { readonly kind: 'enum'; readonly descriptor: string }
  | { readonly kind: 'list' | 'set'; readonly item?: Shape }
  | { readonly kind: 'map' }
  | ObjectShape
  /** It has only been seen as null, or is of a class that writes itself. */
  | { readonly kind: 'unknown'; readonly type: string }
) & { readonly role?: Role };

export interface ObjectShape {
  readonly kind: 'object';
  readonly descriptor: string;
  /** In the order of the stream: inherited ones first. */
  readonly fields: readonly Shape[];
  /** Only of the principal itself: the application's class of authority, if a name is enough to make one. */
  readonly authority?: ObjectShape;
}

export function descriptorOf(javaClass: JavaClass): string {
  return serialize(javaClass).toString('base64');
}

const classes = new WeakMap<object, JavaClass>();

export function classOf(shape: { readonly descriptor: string }): JavaClass {
  const javaClass = classes.get(shape) ?? deserialize(Buffer.from(shape.descriptor, 'base64'));
  if (!(javaClass instanceof JavaClass)) throw new TypeError('A shape holds no class descriptor');
  classes.set(shape, javaClass);
  return javaClass;
}

export interface DeclaredField {
  readonly owner: JavaClass;
  readonly name: string;
  readonly type: string;
}

export function declaredFields(javaClass: JavaClass): DeclaredField[] {
  return javaClass.lineage.flatMap((owner) => owner.fields.map((field) => ({ owner, ...field })));
}

const PRIMITIVE_NAMES: Record<string, string> = {
  Z: 'boolean',
  B: 'byte',
  S: 'short',
  I: 'int',
  J: 'long',
  F: 'float',
  D: 'double',
  C: 'char',
};

/** A JVM signature as Java source spells it. */
export function typeName(signature: string): string {
  if (signature.startsWith('[')) return `${typeName(signature.slice(1))}[]`;
  return PRIMITIVE_NAMES[signature] ?? signature.slice(1, -1).replaceAll('/', '.');
}
