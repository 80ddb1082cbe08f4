import { collectionItems, mapEntries } from './collections';
import { JavaFormatError } from './java-format-error';
import { arrayList, boxed, hashMap } from './jdk-builders';
import { JavaArray, JavaClass, JavaObject } from './model';
import type { FieldValue, JavaValue } from './model';
import { LIMITS } from './reader';
import { scalarOf } from './scalars';

/** JSON's values, plus bigint for whole numbers that a double cannot hold. */
export type PlainValue =
  null | string | boolean | number | bigint | readonly PlainValue[] | { readonly [key: string]: PlainValue };

/** How objects are shown. */
export interface View {
  /** What stands for a value. */
  unwrap(value: FieldValue): FieldValue;
  propertiesOf(object: JavaObject): [name: string, value: FieldValue][];
}

const AS_STORED: View = { unwrap: (value) => value, propertiesOf: (object) => object.entries() };
const NODE_COST = 16;

/**
 * Turns a graph into a tree; a reference back to an enclosing object becomes null.
 * References let a small stream stand for a huge tree, so the result is bounded too.
 */
export function toPlain(root: FieldValue, view: View = AS_STORED): PlainValue {
  const enclosing = new Set<FieldValue>();
  let budget = LIMITS.bytes;

  function spend(cost: number): void {
    budget -= cost;
    if (budget < 0 || enclosing.size > LIMITS.depth) throw new JavaFormatError('References expand too far');
  }

  function convert(stored: FieldValue): PlainValue {
    const value = view.unwrap(stored);
    const scalar = value instanceof JavaClass ? value.name : scalarOf(value);
    spend(NODE_COST + (typeof scalar === 'string' ? scalar.length : 0));
    if (scalar !== undefined) return scalar;
    if (value === null || enclosing.has(value)) return null;
    enclosing.add(value);
    const converted = convertContainer(value);
    enclosing.delete(value);
    return converted;
  }

  function convertContainer(value: FieldValue): PlainValue {
    if (value instanceof JavaObject) {
      for (const slice of value.slices) spend(slice.values.length + slice.customData.length);
    }
    if (value instanceof JavaArray && value.javaClass.name === '[B') {
      spend(value.items.length);
      return Buffer.from(value.items as number[]).toString('base64');
    }
    const items = collectionItems(value);
    if (items) return items.map(convert);
    const fields = value instanceof JavaObject ? view.propertiesOf(value) : [];
    // Object.fromEntries defines own properties, so a key named __proto__ is just a key.
    return Object.fromEntries(
      (mapEntries(value) ?? fields).map(([key, item]) => [keyText(convert(key)), convert(item)]),
    );
  }

  return convert(root);
}

function keyText(key: PlainValue): string {
  return typeof key === 'object' ? '' : String(key);
}

/** Builds the JDK values that Jackson would make of the same JSON. */
export function fromPlain(value: PlainValue): JavaValue {
  if (value === null || typeof value === 'string') return value;
  if (typeof value !== 'object') return boxed(value);
  if (Array.isArray(value)) return arrayList(value.map(fromPlain));
  const entries = Object.entries(value).filter((entry: [string, unknown]) => entry[1] !== undefined);
  return hashMap(
    entries.map(([key, item]) => [key, fromPlain(item)]),
    { linked: true },
  );
}
