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

/** The JSON Schema of a file, for editors. Its clients are those of the OpenAPI document, so the two cannot part. */
export function fileSchemaOf({ components }: OpenAPIObject): object {
  const { properties } = components?.schemas?.AppliedClient as { properties: Record<string, Property> };
  const fields = Object.entries(properties).filter(([name]) => !IGNORED.includes(name));
  const client = {
    type: 'object',
    required: ['client_id'],
    properties: {
      ...Object.fromEntries(fields.map(([name, property]) => [name, inJsonSchema(property)])),
      client_id: { ...properties.client_id, description: 'It cannot be changed' },
    },
    additionalProperties: false,
  };
  const asForPut = {
    type: 'object',
    required: ['description'],
    properties: { description: translations },
    additionalProperties: false,
  };
  return {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'Clients and scope descriptions for `perennial apply`',
    type: 'object',
    properties: {
      $schema: { type: 'string' },
      clients: { type: 'array', items: client },
      scopes: {
        description: 'By scope, words that complete "It will be able to"',
        type: 'object',
        additionalProperties: { oneOf: [words, translations, asForPut] },
      },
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
