import type { ArgumentMetadata, PipeTransform, Type } from '@nestjs/common';
import { LosslessNumber } from 'lossless-json';
import { loadValidator } from './deferred-rules';
import { Problem } from './problem';
import type { FieldError } from './problem';

export const UNKNOWN_FIELD = 'is not a known field';

export function isJsonObject(value: unknown): value is Record<string, unknown> {
  return (
    typeof value === 'object' && value !== null && !Array.isArray(value) && !(value instanceof LosslessNumber)
  );
}

/** Checks input against a DTO. A field that the DTO lacks is refused, so that a typo cannot pass for a setting. */
export async function validated<T extends object>(dto: Type<T>, input: unknown): Promise<T> {
  if (!isJsonObject(input)) throw Problem.field('body', 'must be a JSON object');
  const unknown = (field: string): FieldError => ({
    field: field.slice(0, 64),
    message: UNKNOWN_FIELD,
  });
  // class-validator would be misled by these, and would not report them.
  const inherited = Object.keys(input).filter((key) => key in Object.prototype);
  if (inherited.length > 0) throw Problem.invalid(inherited.map(unknown));
  const { validateSync } = await loadValidator();
  const instance = Object.assign(new dto(), input);
  const errors = validateSync(instance, {
    whitelist: true,
    forbidNonWhitelisted: true,
    stopAtFirstError: true,
  }).map(({ property, constraints = {} }) =>
    'whitelistValidation' in constraints
      ? unknown(property)
      : {
          field: property,
          message: Object.values(constraints)[0]?.replace(`${property} `, '') ?? 'is invalid',
        },
  );
  if (errors.length > 0) throw Problem.invalid(errors);
  return instance;
}

export class ValidationPipe implements PipeTransform {
  transform(value: unknown, { type, metatype }: ArgumentMetadata): unknown {
    const isDto = (type === 'body' || type === 'query') && metatype !== undefined && metatype !== Object;
    return isDto ? validated(metatype as Type<object>, value === undefined ? {} : value) : value;
  }
}
