import type { OpenAPIObject } from '@nestjs/swagger';

export const SCHEMA_PATH = '/docs/apply.schema.json';

interface Property {
  readonly nullable?: boolean;
  readonly format?: string;
  readonly description?: string;
}

/** What the API accepts in a file and ignores. An editor should not offer it. */
const IGNORED = ['malformed_information', 'managed'];

const words = { type: 'string', minLength: 1, maxLength: 200 };
const translations = {
  type: 'object',
  properties: { en: words, zh: words },
  minProperties: 1,
  additionalProperties: false,
};

/** The JSON Schema of a file, for editors. Its items are those of the OpenAPI document, so the two cannot part. */
export function fileSchemaOf({ components }: OpenAPIObject): object {
  const itemOf = (name: string, id: string): object => {
    const { properties } = components?.schemas?.[name] as { properties: Record<string, Property> };
    const fields = Object.entries(properties).filter(([field]) => !IGNORED.includes(field));
    return {
      type: 'object',
      required: [id],
      properties: {
        ...Object.fromEntries(fields.map(([field, property]) => [field, inJsonSchema(property)])),
        [id]: { ...properties[id], description: 'It cannot be changed' },
      },
      additionalProperties: false,
    };
  };
  const asForPut = {
    type: 'object',
    required: ['description'],
    properties: { description: translations },
    additionalProperties: false,
  };
  return {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'Clients, scope descriptions and upstreams for `perennial apply`',
    type: 'object',
    properties: {
      $schema: { type: 'string' },
      clients: { type: 'array', items: itemOf('AppliedClient', 'client_id') },
      scopes: {
        description: 'By scope, words that complete "It will be able to"',
        type: 'object',
        additionalProperties: { oneOf: [words, translations, asForPut] },
      },
      upstreams: { type: 'array', items: itemOf('AppliedUpstream', 'id') },
    },
    patternProperties: { '^x-': { description: 'Ignored. A place for anchors' } },
    additionalProperties: false,
  };
}

/** `nullable` and the format `password` are OpenAPI's own. */
function inJsonSchema({ nullable, description, ...rest }: Property): object {
  const schema = { ...rest, format: undefined };
  return { description, ...(nullable ? { anyOf: [schema, { type: 'null' }] } : schema) };
}
