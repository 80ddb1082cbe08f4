import { fromPlain, hashMap, mapEntries } from '@perennial/formats/java-serialization';
import type { JavaValue, PlainValue } from '@perennial/formats/java-serialization';
import { wrongType } from './fields';
import { asJackson } from './jackson';
import type { AdditionalInformation } from './types';

export const NO_INFORMATION: AdditionalInformation = { values: {}, stored: null };

export function readInformation(stored: JavaValue): AdditionalInformation {
  if (stored === null) return NO_INFORMATION;
  const entries = mapEntries(stored) ?? wrongType('additionalInformation');
  if (entries.length === 0) return NO_INFORMATION;
  const values = asJackson(stored) as Record<string, PlainValue>;
  return { values, stored };
}

/** Fields to add or replace, and as undefined to remove. */
export type FieldChanges = Readonly<Record<string, PlainValue | undefined>>;

/** The other fields keep their Java types. */
export function extendInformation(base: AdditionalInformation, changes: FieldChanges): AdditionalInformation {
  if (Object.keys(changes).length === 0) return base;
  const entries = new Map([
    ...(mapEntries(base.stored) ?? []),
    ...(mapEntries(fromPlain(changes as PlainValue)) ?? []),
  ]);
  for (const [name, value] of Object.entries(changes)) if (value === undefined) entries.delete(name);
  return readInformation(hashMap([...entries], { linked: true }));
}
