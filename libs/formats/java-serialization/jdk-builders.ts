import { bigInteger } from './big-numbers';
import * as jdk from './jdk-classes';
import type { CustomData, JavaObject, JavaValue } from './model';

export type Entry = readonly [key: JavaValue, value: JavaValue];

const LOAD_FACTOR = 0.75;
const LOAD_FACTOR_BITS = 0x3f400000;

export function ints(...values: number[]): Buffer {
  const bytes = Buffer.allocUnsafe(values.length * 4);
  values.forEach((value, index) => bytes.writeInt32BE(value, index * 4));
  return bytes;
}

function capacityFor(size: number): number {
  let capacity = 16;
  while (capacity * LOAD_FACTOR < size) capacity *= 2;
  return capacity;
}

export function javaDate(epochMilliseconds: number): JavaObject {
  return jdk.DATE.create({}, [ints(Math.floor(epochMilliseconds / 2 ** 32), epochMilliseconds | 0)]);
}

/** The narrowest of Boolean, Integer, Long, BigInteger and Double, as a JSON parser in Java would choose. */
export function boxed(value: boolean | number | bigint): JavaObject {
  if (typeof value === 'boolean') return jdk.BOOLEAN.create({ value });
  if (typeof value === 'bigint')
    return BigInt.asIntN(64, value) === value ? jdk.LONG.create({ value }) : bigInteger(value);
  if (!Number.isSafeInteger(value)) return jdk.DOUBLE.create({ value });
  return (value | 0) === value ? jdk.INTEGER.create({ value }) : jdk.LONG.create({ value: BigInt(value) });
}

export function arrayList(items: readonly JavaValue[]): JavaObject {
  return jdk.ARRAY_LIST.create({ size: items.length }, [ints(items.length), ...items]);
}

export function hashSet(items: readonly JavaValue[], { linked = false } = {}): JavaObject {
  const header = ints(capacityFor(items.length), LOAD_FACTOR_BITS, items.length);
  return (linked ? jdk.LINKED_HASH_SET : jdk.HASH_SET).create({}, [header, ...items]);
}

/** Java trusts the stream here: `items` must already be in the comparator's order. */
export function treeSet(comparator: JavaValue, items: readonly JavaValue[]): JavaObject {
  return jdk.TREE_SET.create({}, [comparator, ints(items.length), ...items]);
}

export function hashMap(entries: readonly Entry[], { linked = false } = {}): JavaObject {
  const capacity = capacityFor(entries.length);
  const fields = { loadFactor: LOAD_FACTOR, threshold: capacity * LOAD_FACTOR, accessOrder: false };
  const data: CustomData[] = [ints(capacity, entries.length)];
  for (const [key, value] of entries) data.push(key, value);
  return (linked ? jdk.LINKED_HASH_MAP : jdk.HASH_MAP).create(fields, data);
}

export function emptyMap(): JavaObject {
  return jdk.EMPTY_MAP.create();
}

export function unmodifiableList(items: readonly JavaValue[]): JavaObject {
  const list = arrayList(items);
  return jdk.UNMODIFIABLE_LIST.create({ c: list, list });
}

export function unmodifiableSet(set: JavaObject): JavaObject {
  return jdk.UNMODIFIABLE_SET.create({ c: set });
}

export function unmodifiableMap(map: JavaObject): JavaObject {
  return jdk.UNMODIFIABLE_MAP.create({ m: map });
}
