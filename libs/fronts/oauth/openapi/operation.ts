import type { OpenAPIObject } from '@nestjs/swagger';
import type { Description, JsonFields, ApiFields } from '../core/description';

export type Operation = NonNullable<OpenAPIObject['paths'][string]['get']>;
type Responses = Operation['responses'];

interface JsonBody {
  readonly description: string;
  readonly content: Record<string, object>;
}

const TEXT = { type: 'string' };
const REFUSAL = jsonBody('Refused', [{ string: ['error', 'error_description'] }]);
/** The document must have security schemes of these names. A client may also send its credential as parameters. */
const SECURITY: Record<NonNullable<Description['credential']>, Operation['security']> = {
  client: [{ client: [] }, {}],
  bearer: [{ bearer: [] }],
};

export const PAGE_RESPONSES: Responses = {
  200: { description: 'A page' },
  303: { description: 'Back to the app' },
  400: { description: 'An error page' },
};

export function jsonResponses(
  { credential, document }: Description,
  parts: readonly ApiFields[],
  status: number,
): Responses {
  const answers = parts.flatMap(({ answer }) => answer ?? []);
  return {
    [status]: jsonBody('Success', answers),
    ...((credential ?? document) && { 400: REFUSAL, 401: REFUSAL }),
  };
}

/** All of an operation but its id and its responses. */
export function requestOf(
  method: string,
  { tag = 'oauth', summary, credential, document }: Description,
  parts: readonly ApiFields[],
): Omit<Operation, 'responses'> {
  return {
    tags: [tag],
    summary,
    security: credential ? SECURITY[credential] : [],
    ...(document ? { requestBody: jsonBody('Metadata', [document]) } : parametersOf(method, parts)),
  };
}

function parametersOf(
  method: string,
  parts: readonly ApiFields[],
): Pick<Operation, 'parameters' | 'requestBody'> {
  const required = [...new Set(parts.flatMap((each) => each.required ?? []))];
  const names = [...new Set([...required, ...parts.flatMap((each) => each.optional ?? [])])];
  if (names.length === 0) return {};
  if (method !== 'POST')
    return {
      parameters: names.map((name) => ({
        name,
        in: 'query',
        required: required.includes(name),
        schema: TEXT,
      })),
    };
  const schema = {
    type: 'object',
    properties: Object.fromEntries(names.map((name) => [name, TEXT])),
    ...(required.length > 0 && { required }),
  };
  return { requestBody: { content: { 'application/x-www-form-urlencoded': { schema } } } };
}

function jsonBody(description: string, fields: readonly JsonFields[]): JsonBody {
  const properties = fields
    .flatMap((each) => Object.entries(each))
    .flatMap(([type, names]) =>
      names.map((name) => [name, type === 'array' ? { type, items: TEXT } : { type }] as const),
    );
  const schema = { type: 'object', properties: Object.fromEntries(properties), additionalProperties: true };
  return { description, content: { 'application/json': { schema } } };
}
