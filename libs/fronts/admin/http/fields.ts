import { applyDecorators } from '@nestjs/common';
import { ApiProperty } from '@nestjs/swagger';
import { DateTime } from 'luxon';
import type { SettingDeclaration } from '@perennial/domain/clients';
import { itemsIn } from '@perennial/formats/typed-text';
import { secretProblem } from '@perennial/platform/secrets';
import { Deferred } from './deferred-rules';
import type { Rule } from './deferred-rules';
import { isJsonObject } from './validation';

// Each decorator both checks a DTO's field and describes it in the OpenAPI document. Fields are optional by default.

interface Options {
  readonly required?: boolean;
  readonly nullable?: boolean;
  readonly description?: string;
}

/** An array, or one string with commas, as the column holds it. */
export type ListInput = string[] | string | null;

const MAX_LIST_ITEMS = 200;
const STRINGS = { type: 'array', items: { type: 'string' } };

function field(
  schema: object,
  { required = false, nullable = false, description }: Options,
  check: Rule,
): PropertyDecorator {
  const isGiven = (_: object, value: unknown): boolean =>
    value === undefined ? required : value !== null || !nullable;
  return applyDecorators(
    ApiProperty({ ...schema, required, description, ...(nullable && { nullable }) }),
    Deferred(({ ValidateIf }) => ValidateIf(isGiven)),
    Deferred(check),
  );
}

function Checked(problemOf: (value: unknown) => string | undefined): Rule {
  const describe = (value: unknown): string | undefined =>
    value === undefined ? 'is required' : problemOf(value);
  return ({ ValidateBy }) =>
    ValidateBy({
      name: 'checked',
      validator: {
        validate: (value) => describe(value) === undefined,
        defaultMessage: (args) => describe(args?.value) ?? '',
      },
    });
}

function textProblem(value: unknown, maxLength: number): string | undefined {
  if (typeof value !== 'string' || value === '') return 'must be a non-empty string';
  if ([...value].length > maxLength) return `must be at most ${maxLength} characters`;
  return /\p{Cc}/u.test(value) ? 'must not contain control characters' : undefined;
}

function listProblem(value: unknown): string | undefined {
  if (typeof value !== 'string' && !Array.isArray(value))
    return 'must be an array of strings, or a string with commas';
  const items: unknown[] = typeof value === 'string' ? toList(value) : value;
  if (items.length > MAX_LIST_ITEMS) return `must have at most ${MAX_LIST_ITEMS} items`;
  if (!items.every((item) => typeof item === 'string')) return 'must hold only strings';
  return items.some((item) => item.includes(',')) ? 'must not have a comma inside an item' : undefined;
}

export function toList(input: ListInput): string[] {
  const items = typeof input === 'string' ? itemsIn(input) : (input ?? []);
  return [...new Set(items)];
}

export const Text = (maxLength: number, options: Options = {}): PropertyDecorator =>
  field(
    { type: String, maxLength },
    options,
    Checked((value) => textProblem(value, maxLength)),
  );

/** For something that is addressed by its name in a URL. */
export const Name = (options: Options = {}): PropertyDecorator => {
  const problemOf = (value: string): string | undefined =>
    value.trim() !== value
      ? 'must not start or end with a space'
      : /^\.\.?$/.test(value)
        ? 'must not be . or ..'
        : undefined;
  return field(
    { type: String, maxLength: 256 },
    options,
    Checked((value) => textProblem(value, 256) ?? problemOf(value as string)),
  );
};

export const Secret = (options: Options = {}): PropertyDecorator =>
  field(
    { type: String, format: 'password' },
    options,
    Checked((value) => (typeof value === 'string' ? secretProblem(value) : 'must be a string')),
  );

export const List = (description: string): PropertyDecorator =>
  field({ oneOf: [STRINGS, { type: 'string' }] }, { description, nullable: true }, Checked(listProblem));

/** A query parameter that may be given several times. */
export const Repeated = (description: string): PropertyDecorator =>
  field(
    STRINGS,
    { description },
    Checked((value) =>
      [value].flat().length > MAX_LIST_ITEMS ? `must have at most ${MAX_LIST_ITEMS} items` : undefined,
    ),
  );

export const FlagOrList = (description: string): PropertyDecorator =>
  field(
    { oneOf: [{ type: 'boolean' }, STRINGS, { type: 'string' }] },
    { description, nullable: true },
    Checked((value) => (typeof value === 'boolean' ? undefined : listProblem(value))),
  );

export const Flag = (description?: string): PropertyDecorator =>
  field({ type: Boolean }, { description }, ({ IsBoolean }) =>
    IsBoolean({ message: 'must be true or false' }),
  );

export const Choice = (choices: readonly string[], options: Options = {}): PropertyDecorator =>
  field({ type: String, enum: choices }, options, ({ IsIn }) =>
    IsIn([...choices], { message: `must be one of ${choices.join(', ')}` }),
  );

export const QueryFlag = (description: string): PropertyDecorator =>
  Choice(['true', 'false'], { description });

export function Whole(
  minimum: number,
  maximum: number,
  options: Options & { readonly inQuery?: boolean } = {},
): PropertyDecorator {
  const toNumber = (value: unknown): unknown =>
    options.inQuery && typeof value === 'string' && /^\d+$/.test(value) ? Number(value) : value;
  const isInRange = (value: unknown): boolean =>
    typeof value === 'number' && Number.isInteger(value) && value >= minimum && value <= maximum;
  return field(
    { type: 'integer', minimum, maximum },
    options,
    Checked((value) =>
      isInRange(toNumber(value)) ? undefined : `must be a whole number from ${minimum} to ${maximum}`,
    ),
  );
}

export function Time(options: Options = {}): PropertyDecorator {
  const isTime = (value: unknown): boolean =>
    typeof value === 'string' &&
    /^[2-8]\d{3}-[^T]*T.*(Z|[+-]\d\d:\d\d)$/.test(value) &&
    DateTime.fromISO(value).isValid &&
    !Number.isNaN(Date.parse(value));
  return field(
    { type: String, format: 'date-time' },
    options,
    Checked((value) =>
      isTime(value) ? undefined : 'must be a time since 2000 with its zone, such as 2030-01-31T12:00:00Z',
    ),
  );
}

export const JsonObject = (description: string): PropertyDecorator =>
  field(
    { type: Object, additionalProperties: true },
    { description, nullable: true },
    Checked((value) => (isJsonObject(value) ? undefined : 'must be a JSON object')),
  );

/** One text in English, in Chinese or in both. */
export function Translations(maxLength: number, description: string): PropertyDecorator {
  const text = { type: 'string', maxLength };
  const problemOf = (value: unknown): string | undefined => {
    const entries = isJsonObject(value) ? Object.entries(value) : [];
    if (entries.length === 0 || !entries.every(([language]) => language === 'en' || language === 'zh'))
      return 'must be an object with en, zh or both';
    // A blank one would leave a box on the consent page without words.
    const trimmed = entries.map(([, words]) => (typeof words === 'string' ? words.trim() && words : words));
    return trimmed.map((words) => textProblem(words, maxLength)).find(Boolean);
  };
  return field(
    { type: 'object', properties: { en: text, zh: text } },
    { description, required: true },
    Checked(problemOf),
  );
}

export const Declared = (setting: SettingDeclaration): PropertyDecorator =>
  field(
    setting.schema,
    { description: setting.description, nullable: setting.unset === null },
    Checked((value) => setting.problemWith(value)),
  );

/** Accepted and ignored, so that what was read can be sent back as it is. */
export const ReadOnly = (): PropertyDecorator => Deferred(({ Allow }) => Allow());

/** A time in a response. */
export const TimeOutput = (description?: string): PropertyDecorator =>
  ApiProperty({ type: String, format: 'date-time', nullable: true, description });

export function isoTime(time: number | null | undefined): string | null {
  return time === null || time === undefined ? null : new Date(time).toISOString();
}
