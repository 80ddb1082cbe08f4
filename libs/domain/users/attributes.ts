import { LosslessNumber } from 'lossless-json';
import type { PlainValue } from '@perennial/formats/spring';

/** What is known of a user besides the name and the authorities. A whole number beyond 2^53 is a bigint. */
export type Attributes = Readonly<Record<string, PlainValue>>;

type Tree = Record<string, PlainValue>;

/** Shorter ones are plain passwords, which any text may contain by chance. */
const MIN_HASH_LENGTH = 16;

export function isRecord(value: unknown): value is Attributes {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Makes `{dept: {id: 7}}` of `dept.id`. No label may lead through another. */
export function nest(entries: Iterable<readonly [label: string, value: PlainValue]>): Attributes {
  const root: Tree = {};
  for (const [label, value] of entries) {
    const names = label.split('.');
    const last = names.pop() ?? '';
    const parent = names.reduce(
      (tree, name) => (Object.hasOwn(tree, name) ? tree[name] : (tree[name] = {})) as Tree,
      root,
    );
    parent[last] = value;
  }
  return root;
}

export function attributeAt(attributes: Attributes, label: string): PlainValue | undefined {
  return label
    .split('.')
    .reduce<PlainValue | undefined>(
      (tree, name) => (isRecord(tree) && Object.hasOwn(tree, name) ? tree[name] : undefined),
      attributes,
    );
}

/** Why these cannot be the labels of attributes. */
export function labelProblem(labels: readonly string[]): string | undefined {
  for (const [index, label] of labels.entries()) {
    if (label.split('.').some((name) => name === '' || name === '__proto__' || name === 'isLosslessNumber'))
      return `cannot have the name "${label}"`;
    const other = labels.find((each, at) => at !== index && `${each}.`.startsWith(`${label}.`));
    if (other !== undefined)
      return other === label ? `has "${label}" twice` : `has both "${label}" and "${other}"`;
  }
  return undefined;
}

export function holdsHash(value: PlainValue, hash: string): boolean {
  if (typeof value === 'string')
    return value === hash || (hash.length >= MIN_HASH_LENGTH && value.includes(hash));
  return (
    typeof value === 'object' && value !== null && Object.values(value).some((item) => holdsHash(item, hash))
  );
}

/** A custom source may give whatever JavaScript has. This keeps what JSON would keep, and bigints. */
export function plainAttributes(value: unknown, depth = 0): PlainValue | undefined {
  if (value instanceof Date) return value.toJSON();
  if (value instanceof LosslessNumber) return plainAttributes(Number(value.value));
  if (typeof value === 'number') return Number.isFinite(value) ? value : null;
  if (value === null || typeof value === 'string' || typeof value === 'boolean' || typeof value === 'bigint')
    return value;
  if (typeof value !== 'object' || depth > 16) return undefined;
  if (Array.isArray(value)) return value.map((item) => plainAttributes(item, depth + 1) ?? null);
  const entries = Object.entries(value).map(
    ([name, item]) => [name, plainAttributes(item, depth + 1)] as const,
  );
  return Object.fromEntries(
    entries.filter(([name, item]) => item !== undefined && name !== 'isLosslessNumber'),
  ) as Attributes;
}
