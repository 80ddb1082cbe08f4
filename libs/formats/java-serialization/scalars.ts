import { ByteSource } from './byte-source';
import { JavaArray, JavaEnum, JavaObject } from './model';
import type { FieldValue, Slice } from './model';

export type Scalar = string | boolean | number | bigint;

const MAX_BIG_INTEGER_BYTES = 128;

function narrow(value: bigint): number | bigint {
  return Number.isSafeInteger(Number(value)) ? Number(value) : value;
}

function blockOf(slice: Slice): ByteSource {
  const [first] = slice.customData;
  return new ByteSource(Buffer.isBuffer(first) ? first : Buffer.alloc(0));
}

function bigInteger(object: FieldValue | undefined): bigint | undefined {
  if (!(object instanceof JavaObject)) return undefined;
  const magnitude = object.get('magnitude');
  if (!(magnitude instanceof JavaArray) || magnitude.items.length > MAX_BIG_INTEGER_BYTES) return undefined;
  const bytes = Buffer.from(magnitude.items.map((item) => (typeof item === 'number' ? item : 0)));
  const absolute = BigInt(`0x0${bytes.toString('hex')}`);
  return object.get('signum') === -1 ? -absolute : absolute;
}

function bigDecimal(object: JavaObject): number | undefined {
  const unscaled = bigInteger(object.get('intVal'));
  const scale = object.get('scale');
  return unscaled !== undefined && typeof scale === 'number' ? Number(`${unscaled}e${-scale}`) : undefined;
}

function uuid(object: JavaObject): string {
  const hex = ['mostSigBits', 'leastSigBits']
    .map((field) => object.get(field))
    .map((half) =>
      BigInt.asUintN(64, typeof half === 'bigint' ? half : 0n)
        .toString(16)
        .padStart(16, '0'),
    );
  return hex.join('').replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}

/** A `java.sql.Timestamp` keeps its fraction of a second in a field of its own. */
function date(slice: Slice, object: JavaObject): number {
  const nanos = object.get('nanos');
  const source = blockOf(slice);
  return (
    source.int() * 2 ** 32 + (source.int() >>> 0) + (typeof nanos === 'number' ? Math.floor(nanos / 1e6) : 0)
  );
}

const pad = (value: number, width = 2): string => String(value).padStart(width, '0');

function localDate(source: ByteSource): string {
  return `${pad(source.int(), 4)}-${pad(source.byte())}-${pad(source.byte())}`;
}

/** The last of hour, minute and second that matters is stored inverted, and the rest is left out. */
function localTime(source: ByteSource): string {
  const parts = [0, 0, 0];
  for (let index = 0; index < parts.length; index++) {
    const part = Number(source.primitive('B'));
    parts[index] = part < 0 ? ~part : part;
    if (part < 0) return parts.map((value) => pad(value)).join(':');
  }
  return `${parts.map((value) => pad(value)).join(':')}.${pad(source.int(), 9).replace(/0+$/, '')}`;
}

/** `java.time` values share one external form, which starts with a type number. */
function temporal(source: ByteSource): string | undefined {
  const type = source.byte();
  if (type === 3) return localDate(source);
  if (type === 4) return localTime(source);
  if (type === 5) return `${localDate(source)}T${localTime(source)}`;
  if (type !== 2) return undefined;
  const instant = new Date(Number(source.long()) * 1000 + source.int() / 1e6);
  return Number.isNaN(instant.getTime()) ? undefined : instant.toISOString();
}

function boxedValue({ values: [value] }: Slice): Scalar | undefined {
  return typeof value === 'object' ? undefined : scalarOf(value);
}

const READERS = new Map<string, (slice: Slice, object: JavaObject) => Scalar | undefined>([
  ...['Boolean', 'Byte', 'Short', 'Integer', 'Long', 'Float', 'Double'].map(
    (name) => [`java.lang.${name}`, boxedValue] as const,
  ),
  ['java.lang.Character', (slice) => String.fromCharCode(Number(boxedValue(slice)))],
  ['java.math.BigInteger', (_, object) => scalarOf(bigInteger(object))],
  ['java.math.BigDecimal', (_, object) => bigDecimal(object)],
  ['java.util.Date', date],
  ['java.util.UUID', (_, object) => uuid(object)],
  ['java.time.Ser', (slice) => temporal(blockOf(slice))],
]);

/** The single value behind a primitive, box, enum, date (epoch milliseconds), UUID or `java.time` value. */
export function scalarOf(value: FieldValue | undefined): Scalar | undefined {
  if (typeof value === 'bigint') return narrow(value);
  if (typeof value !== 'object') return value;
  if (value instanceof JavaEnum) return value.constant;
  if (!(value instanceof JavaObject)) return undefined;
  for (const slice of value.slices) {
    const read = READERS.get(slice.owner.name);
    if (read) return read(slice, value);
  }
  return undefined;
}
