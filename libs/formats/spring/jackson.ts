import { JavaArray, JavaObject, toPlain } from '@perennial/formats/java-serialization';
import type { FieldValue, PlainValue } from '@perennial/formats/java-serialization';
import { AUTHORITY } from './spring-classes';

/** Applications hide such fields with Jackson annotations, which a stream does not record. */
export const CREDENTIAL_FIELD = /password|passwd|pwd|secret|salt|^credentials?$/i;

/** Maps and lists that keep their content in one field. */
const WRAPPERS = new Map([
  ['com.alibaba.fastjson.JSONObject', 'map'],
  ['com.alibaba.fastjson.JSONArray', 'list'],
]);

/** As Jackson shows a value by default. It goes by getters, which a stream lacks, so the usual ones are assumed. */
export function asJackson(value: FieldValue): PlainValue {
  return toPlain(value, { unwrap, propertiesOf });
}

function unwrap(value: FieldValue): FieldValue {
  if (value instanceof JavaArray && value.javaClass.name === '[C')
    return value.items.map((code) => String.fromCharCode(Number(code))).join('');
  if (!(value instanceof JavaObject)) return value;
  if (value.javaClass.name === 'java.lang.Float') return primitive('F', value.get('value') ?? null);
  const field = WRAPPERS.get(value.javaClass.name);
  return field === undefined ? value : (value.get(field) ?? null);
}

function propertiesOf(object: JavaObject): [string, FieldValue][] {
  if (object.javaClass.name === AUTHORITY.name) return [['authority', object.get('role') ?? null]];
  return object.slices.flatMap(({ owner, values }) =>
    owner.fields.flatMap(({ name, type }, index): [string, FieldValue][] =>
      CREDENTIAL_FIELD.test(name) || name.startsWith('this$')
        ? []
        : [[propertyName(name, type), primitive(type, values[index] ?? null)]],
    ),
  );
}

/** `boolean isAdmin` has the getter `isAdmin()`, and so the property `admin`. Leading capitals are lowered. */
function propertyName(field: string, type: string): string {
  const name = type === 'Z' ? field.replace(/^is(?=[A-Z])/, '') : field;
  return name.replace(/^[A-Z]+/, (capitals) => capitals.toLowerCase());
}

function primitive(type: string, value: FieldValue): FieldValue {
  if (typeof value !== 'number') return value;
  if (type === 'C') return String.fromCharCode(value);
  if (type !== 'F') return value;
  // A float is printed with no more digits than tell it from its neighbours.
  const shorter = [6, 7, 8, 9].map((digits) => Number(value.toPrecision(digits)));
  return shorter.find((each) => Math.fround(each) === value) ?? value;
}
