import { ByteSink, isReferenceType } from './byte-sink';
import type { JavaClass } from './model';
import { Tag } from './protocol';

/** A descriptor as ready bytes. They are cut at each field's type name, which a stream may already have had. */
export interface PreparedClass {
  /** Descriptors of one shape share a handle, even when they come from different streams. */
  readonly shape: string;
  /** The serialVersionUID that it is written with. */
  readonly uid: bigint;
  readonly runs: readonly { readonly lead: Buffer; readonly type: string; readonly spelled: Buffer }[];
  readonly rest: Buffer;
}

const preparedClasses = new WeakMap<JavaClass, PreparedClass>();

export function prepare(javaClass: JavaClass, uid?: bigint): PreparedClass {
  const known = preparedClasses.get(javaClass);
  if (known && (uid === undefined || known.uid === uid)) return known;
  const prepared = { shape: known?.shape ?? shapeOf(javaClass), ...bytesOf(javaClass, uid ?? javaClass.uid) };
  preparedClasses.set(javaClass, prepared);
  return prepared;
}

function shapeOf({ name, uid, flags, fields, parent, proxyInterfaces }: JavaClass): string {
  return (
    JSON.stringify([name, String(uid), flags, fields, proxyInterfaces]) +
    (parent ? prepare(parent).shape : '')
  );
}

function bytesOf(
  { name, flags, fields, proxyInterfaces }: JavaClass,
  uid: bigint,
): Omit<PreparedClass, 'shape'> {
  let sink = new ByteSink();
  if (proxyInterfaces) {
    sink.byte(Tag.ProxyDescriptor);
    sink.int(proxyInterfaces.length);
    for (const each of proxyInterfaces) sink.text(each);
    return { uid, runs: [], rest: sink.finish() };
  }
  sink.byte(Tag.ClassDescriptor);
  sink.text(name);
  sink.long(uid);
  sink.byte(flags);
  sink.short(fields.length);
  const runs = [];
  for (const { name: field, type } of fields) {
    sink.byte(type.charCodeAt(0));
    sink.text(field);
    if (!isReferenceType(type)) continue;
    const lead = sink.finish();
    sink = new ByteSink();
    sink.string(type);
    runs.push({ lead, type, spelled: sink.finish() });
    sink = new ByteSink();
  }
  return { uid, runs, rest: sink.finish() };
}
