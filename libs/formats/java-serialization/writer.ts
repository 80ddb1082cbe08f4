import { ByteSink, isReferenceType } from './byte-sink';
import { JavaFormatError } from './java-format-error';
import { JavaArray, JavaClass, JavaObject } from './model';
import type { CustomData, FieldValue, JavaEnum, JavaValue } from './model';
import { prepare } from './prepared-class';
import { FIRST_HANDLE, STREAM_HEADER, Tag } from './protocol';

/**
 * Writes a value as `ObjectOutputStream` would. `uidOf` may give a class another serialVersionUID than
 * the one it was read with.
 */
export function serialize(
  value: JavaValue,
  uidOf: (javaClass: JavaClass) => bigint = ({ uid }) => uid,
): Buffer {
  const sink = new ByteSink();
  sink.int(STREAM_HEADER);
  new Writer(sink, uidOf).value(value);
  return sink.finish();
}

class Writer {
  private readonly valueHandles = new Map<JavaValue, number>();
  private readonly descriptorHandles = new Map<string, number>();
  private nextHandle: number = FIRST_HANDLE;

  constructor(
    private readonly sink: ByteSink,
    private readonly uidOf: (javaClass: JavaClass) => bigint,
  ) {}

  value(value: JavaValue): void {
    if (value === null) this.sink.byte(Tag.Null);
    else if (this.reference(this.valueHandles.get(value))) return;
    else if (typeof value === 'string') this.string(value);
    else if (value instanceof JavaObject) this.object(value);
    else if (value instanceof JavaArray) this.array(value);
    else if (value instanceof JavaClass) this.begin(Tag.Class, value, value);
    else this.enumConstant(value);
  }

  private reference(handle: number | undefined): boolean {
    if (handle === undefined) return false;
    this.sink.byte(Tag.Reference);
    this.sink.int(handle);
    return true;
  }

  private begin(tag: number, javaClass: JavaClass, value: JavaValue): void {
    this.sink.byte(tag);
    this.descriptor(javaClass);
    this.valueHandles.set(value, this.nextHandle++);
  }

  private string(value: string): void {
    this.valueHandles.set(value, this.nextHandle++);
    this.sink.string(value);
  }

  private object(object: JavaObject): void {
    this.begin(Tag.Object, object.javaClass, object);
    for (const { owner, values, customData } of object.slices) {
      let index = 0;
      for (const { type } of owner.fields) this.field(type, values[index++] ?? null);
      if (owner.hasCustomData) this.customData(customData);
    }
  }

  private array(array: JavaArray): void {
    this.begin(Tag.Array, array.javaClass, array);
    this.sink.int(array.items.length);
    const itemType = array.javaClass.name.slice(1);
    for (const item of array.items) this.field(itemType, item);
  }

  private enumConstant(value: JavaEnum): void {
    this.begin(Tag.Enum, value.javaClass, value);
    // Java accepts no back reference for the name of a constant.
    this.string(value.constant);
  }

  private field(type: string, value: FieldValue): void {
    const isReference = typeof value === 'object' || typeof value === 'string';
    if (isReference !== isReferenceType(type))
      throw new JavaFormatError(`A value does not fit the type ${type}`);
    if (isReference) this.value(value);
    else this.sink.primitive(type, value);
  }

  private descriptor(javaClass: JavaClass | null): void {
    const { sink } = this;
    if (javaClass === null) return sink.byte(Tag.Null);
    const { shape } = prepare(javaClass);
    if (this.reference(this.descriptorHandles.get(shape))) return;
    this.descriptorHandles.set(shape, this.nextHandle++);
    const { runs, rest } = prepare(javaClass, this.uidOf(javaClass));
    for (const { lead, type, spelled } of runs) {
      sink.raw(lead);
      if (this.reference(this.valueHandles.get(type))) continue;
      this.valueHandles.set(type, this.nextHandle++);
      sink.raw(spelled);
    }
    if (rest.length > 0) sink.raw(rest);
    this.customData(javaClass.annotations);
    this.descriptor(javaClass.parent);
  }

  private customData(data: readonly CustomData[]): void {
    for (const item of data) {
      if (Buffer.isBuffer(item)) this.block(item);
      else this.value(item);
    }
    this.sink.byte(Tag.EndBlock);
  }

  private block(bytes: Buffer): void {
    const isLong = bytes.length > 0xff;
    this.sink.byte(isLong ? Tag.LongBlock : Tag.Block);
    if (isLong) this.sink.int(bytes.length);
    else this.sink.byte(bytes.length);
    this.sink.raw(bytes);
  }
}
