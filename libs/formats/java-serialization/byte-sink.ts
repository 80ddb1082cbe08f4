import { JavaFormatError } from './java-format-error';
import { Tag } from './protocol';

const LONG = new DataView(new ArrayBuffer(8));

function isShortAscii(text: string): boolean {
  if (text.length > 0xffff) return false;
  for (let index = 0; index < text.length; index++) {
    const unit = text.charCodeAt(index);
    // NUL is the one ASCII character that takes two bytes.
    if (unit === 0 || unit > 0x7f) return false;
  }
  return true;
}

/** Lent to one sink at a time. Nearly every stream fits, and is copied out once at its own size. */
let spare: Buffer | undefined;
const SPARE_BYTES = 16_384;

/** A growing buffer for `java.io.DataOutput` values. */
export class ByteSink {
  private bytes: Buffer = spare ?? Buffer.allocUnsafeSlow(SPARE_BYTES);
  private size = 0;

  constructor() {
    spare = undefined;
  }

  finish(): Buffer {
    const { bytes, size } = this;
    if (bytes.length === SPARE_BYTES) spare = bytes;
    return Buffer.from(bytes.subarray(0, size));
  }

  byte(value: number): void {
    const offset = this.reserve(1);
    this.bytes[offset] = value;
  }

  short(value: number): void {
    const offset = this.reserve(2);
    this.bytes[offset] = value >> 8;
    this.bytes[offset + 1] = value;
  }

  int(value: number): void {
    this.short(value >> 16);
    this.short(value);
  }

  long(value: bigint): void {
    // Far quicker than Buffer's own method, which does it in bigint arithmetic.
    LONG.setBigInt64(0, value);
    this.int(LONG.getInt32(0));
    this.int(LONG.getInt32(4));
  }

  raw(value: Buffer): void {
    const offset = this.reserve(value.length);
    this.bytes.set(value, offset);
  }

  /** Text behind a two-byte length, as `writeUTF` writes it. */
  text(value: string): void {
    const encoded = encodeText(value);
    this.short(encoded.length);
    this.raw(encoded);
  }

  /** A string as a value of a stream, with its tag. */
  string(value: string): void {
    if (isShortAscii(value)) {
      this.byte(Tag.String);
      return this.ascii(value);
    }
    const encoded = encodeText(value);
    const isLong = encoded.length > 0xffff;
    this.byte(isLong ? Tag.LongString : Tag.String);
    if (isLong) this.long(BigInt(encoded.length));
    else this.short(encoded.length);
    this.raw(encoded);
  }

  private ascii(value: string): void {
    this.short(value.length);
    const offset = this.reserve(value.length);
    const { bytes } = this;
    for (let index = 0; index < value.length; index++) bytes[offset + index] = value.charCodeAt(index);
  }

  primitive(type: string, value: boolean | number | bigint): void {
    if (type === 'Z' || type === 'B') this.byte(Number(value));
    else if (type === 'C' || type === 'S') this.short(Number(value));
    else if (type === 'I') this.int(Number(value));
    else if (type === 'J') this.long(BigInt(value));
    else if (type === 'F' || type === 'D') {
      const offset = this.reserve(type === 'F' ? 4 : 8);
      if (type === 'F') this.bytes.writeFloatBE(Number(value), offset);
      else this.bytes.writeDoubleBE(Number(value), offset);
    } else throw new JavaFormatError('Unknown field type');
  }

  private reserve(length: number): number {
    if (this.size + length > this.bytes.length) {
      const larger = Buffer.allocUnsafe(Math.max(this.bytes.length * 2, this.size + length));
      this.bytes.copy(larger, 0, 0, this.size);
      this.bytes = larger;
    }
    this.size += length;
    return this.size - length;
  }
}

/** Java's modified UTF-8: each UTF-16 code unit on its own, and NUL as two bytes. */
function encodeText(text: string): Buffer {
  const bytes: number[] = [];
  for (let index = 0; index < text.length; index++) {
    const unit = text.charCodeAt(index);
    if (unit > 0 && unit < 0x80) bytes.push(unit);
    else if (unit < 0x800) bytes.push(0xc0 | (unit >> 6), 0x80 | (unit & 0x3f));
    else bytes.push(0xe0 | (unit >> 12), 0x80 | ((unit >> 6) & 0x3f), 0x80 | (unit & 0x3f));
  }
  return Buffer.from(bytes);
}

export function isReferenceType(type: string): boolean {
  return type[0] === 'L' || type[0] === '[';
}
