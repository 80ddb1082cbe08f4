import { JavaFormatError } from './java-format-error';

// eslint-disable-next-line no-control-regex -- NUL is the one ASCII character that takes two bytes
const SINGLE_BYTE_TEXT = /^[\x01-\x7f]*$/;

/** A growing buffer for `java.io.DataOutput` values. */
export class ByteSink {
  private bytes: Buffer = Buffer.allocUnsafe(2048);
  private size = 0;

  finish(): Buffer {
    return this.bytes.subarray(0, this.size);
  }

  byte(value: number): void {
    const offset = this.reserve(1);
    this.bytes[offset] = value;
  }

  short(value: number): void {
    const offset = this.reserve(2);
    this.bytes.writeUInt16BE(value & 0xffff, offset);
  }

  int(value: number): void {
    const offset = this.reserve(4);
    this.bytes.writeInt32BE(value | 0, offset);
  }

  long(value: bigint): void {
    const offset = this.reserve(8);
    this.bytes.writeBigInt64BE(value, offset);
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
export function encodeText(text: string): Buffer {
  if (SINGLE_BYTE_TEXT.test(text)) return Buffer.from(text, 'latin1');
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
