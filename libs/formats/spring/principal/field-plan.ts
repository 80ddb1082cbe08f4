import { signatureOf } from '@perennial/formats/java-serialization';
import { CREDENTIAL_FIELD } from '../jackson';
import { classOf, declaredFields } from './shape';
import type { DeclaredField, ObjectShape, Shape } from './shape';

/** One field of a principal, and what goes into it. */
export interface PlannedField extends DeclaredField {
  readonly path: readonly string[];
  readonly shape: Shape;
  readonly source: 'name' | 'authorities' | 'flag' | 'credential' | 'attribute';
  /** The paths of the attributes that may fill it, the best first. */
  readonly attributePaths: readonly (readonly string[])[];
  /** Of a nested object. */
  readonly fields: readonly PlannedField[];
}

/** A token is only issued to a user for whom these are true. */
const ACCOUNT_FLAG = /^(is)?(enabled?|active|activated|accountNon(Expired|Locked)|credentialsNonExpired)$/i;
const FLAG_TYPES = ['Z', signatureOf('java.lang.Boolean')];
const TEXT_TYPES = [signatureOf('java.lang.String'), signatureOf('java.lang.Object'), '[C', '[B'];

/** Makes `user_id` the same name as `userId`. */
export function looseName(name: string): string {
  return name.replaceAll('_', '').toLowerCase();
}

export function flatten(fields: readonly PlannedField[]): PlannedField[] {
  return fields.flatMap((field) => [field, ...flatten(field.fields)]);
}

export function planFields(root: ObjectShape): PlannedField[] {
  const names = namesIn(root).map(looseName);
  const isUnique = (name: string): boolean =>
    names.indexOf(looseName(name)) === names.lastIndexOf(looseName(name));

  const plan = (object: ObjectShape, parent: readonly string[]): PlannedField[] => {
    // The `id` of the user's department is not the user's `id`.
    const isUsersOwn = parent.length === 0 || holdsName(object);
    return declaredFields(classOf(object)).map((field, index) => {
      const shape = object.fields[index] ?? { kind: 'unknown', type: field.type };
      const path = [...parent, field.name];
      return {
        ...field,
        path,
        shape,
        source: sourceOf(field, shape, isUsersOwn),
        attributePaths:
          parent.length > 0 && (isUsersOwn || isUnique(field.name)) ? [path, [field.name]] : [path],
        fields: shape.kind === 'object' ? plan(shape, path) : [],
      };
    });
  };
  return plan(root, []);
}

function sourceOf(
  { name, type }: DeclaredField,
  { role }: Shape,
  isUsersOwn: boolean,
): PlannedField['source'] {
  if (role === 'name' || role === 'authorities') return role;
  if (CREDENTIAL_FIELD.test(name) && TEXT_TYPES.includes(type)) return 'credential';
  return isUsersOwn && ACCOUNT_FLAG.test(name) && FLAG_TYPES.includes(type) ? 'flag' : 'attribute';
}

function holdsName(shape: Shape): boolean {
  return shape.role === 'name' || (shape.kind === 'object' && shape.fields.some(holdsName));
}

function namesIn(shape: Shape): string[] {
  if (shape.kind !== 'object') return [];
  return [...declaredFields(classOf(shape)).map(({ name }) => name), ...shape.fields.flatMap(namesIn)];
}
