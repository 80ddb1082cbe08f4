import { JavaFormatError } from './java-format-error';

/** Bounds-checked reading of `java.io.DataInput` values. */
export class ByteSource {
  offset = 0;

  constructor(readonly bytes: Buffer) {}

  get remaining(): number {
    return this.bytes.length - this.offset;
  }

  continuesWith(expected: Buffer): boolean {
    const { bytes, offset } = this;
    return (
      expected.length <= this.remaining &&
      bytes[offset + 1] === expected[1] &&
      expected.compare(bytes, offset, offset + expected.length) === 0
    );
  }

  peek(): number | undefined {
    return this.bytes[this.offset];
  }

  byte(): number {
    return this.bytes[this.advance(1)] as number;
  }

  unsignedShort(): number {
    const at = this.advance(2);
    return ((this.bytes[at] as number) << 8) | (this.bytes[at + 1] as number);
  }

  int(): number {
    return (this.unsignedShort() << 16) | this.unsignedShort();
  }

  long(): bigint {
    return this.bytes.readBigInt64BE(this.advance(8));
  }

  block(length: number): Buffer {
    return this.bytes.subarray(this.advance(length), this.offset);
  }

  primitive(type: string): boolean | number | bigint {
    switch (type) {
      case 'Z':
        return this.byte() !== 0;
      case 'B':
        return this.bytes.readInt8(this.advance(1));
      case 'C':
        return this.unsignedShort();
      case 'S':
        return this.bytes.readInt16BE(this.advance(2));
      case 'I':
        return this.int();
      case 'J':
        return this.long();
      case 'F':
        return this.bytes.readFloatBE(this.advance(4));
      case 'D':
        return this.bytes.readDoubleBE(this.advance(8));
      default:
        throw new JavaFormatError('Unknown field type');
    }
  }

  /** Java's modified UTF-8: UTF-16 code units of one to three bytes each. */
  text(length: number = this.unsignedShort()): string {
    const start = this.advance(length);
    const { bytes, offset: end } = this;
    let index = start;
    while (index < end && (bytes[index] as number) < 0x80) index++;
    return index === end ? bytes.toString('latin1', start, end) : decodeCodeUnits(bytes.subarray(start, end));
  }

  private advance(length: number): number {
    if (!(length >= 0 && length <= this.remaining)) throw new JavaFormatError('The stream ends too early');
    this.offset += length;
    return this.offset - length;
  }
}

function decodeCodeUnits(bytes: Buffer): string {
  const units = Buffer.allocUnsafe(bytes.length * 2);
  let size = 0;
  let index = 0;
  const continuation = (): number => {
    const next = bytes[index++] ?? 0;
    if ((next & 0xc0) !== 0x80) throw new JavaFormatError('Malformed text');
    return next & 0x3f;
  };
  while (index < bytes.length) {
    let unit = bytes[index++] as number;
    if ((unit & 0xe0) === 0xc0) unit = ((unit & 0x1f) << 6) | continuation();
    else if ((unit & 0xf0) === 0xe0) unit = ((unit & 0x0f) << 12) | (continuation() << 6) | continuation();
    else if (unit >= 0x80) throw new JavaFormatError('Malformed text');
    size = units.writeUInt16LE(unit, size);
  }
  return units.toString('utf16le', 0, size);
}
