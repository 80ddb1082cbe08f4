import type { FastifyRequest } from 'fastify';
import { errors } from '../errors';
import { bodyEntries, UnreadableBodyError } from './body-formats';

import { readBody } from './read-body';

export type Parameters = ReadonlyMap<string, string>;

const MAX_PARAMETERS = 128;
const MAX_VALUE_LENGTH = 8192;

export function rawQueryOf({ url }: FastifyRequest): string {
  const start = url.indexOf('?');
  return start === -1 ? '' : url.slice(start + 1);
}

export function parseQuery(query: string): Parameters {
  return collect(new Map(), new URLSearchParams(query));
}

/** The parameters of the query string and the body together, as a servlet sees them. It consumes the body. */
export async function readParameters(request: FastifyRequest): Promise<Parameters> {
  const parameters = new Map<string, string>();
  const query = rawQueryOf(request);
  if (query) collect(parameters, new URLSearchParams(query));
  const body = await readBody(request.raw);
  if (body.length === 0) return parameters;
  try {
    return collect(parameters, await bodyEntries(body, request.headers['content-type']));
  } catch (error) {
    if (!(error instanceof UnreadableBodyError)) throw error;
    // Spring reads form bodies only, so there are apps that send the query string and any body at all.
    if (parameters.size > 0) return parameters;
    throw errors.invalidRequest(error.message);
  }
}

function collect(parameters: Map<string, string>, entries: Iterable<[string, string]>): Parameters {
  let count = parameters.size;
  for (const [name, value] of entries) {
    if (++count > MAX_PARAMETERS) throw errors.invalidRequest(`More than ${MAX_PARAMETERS} parameters`);
    if (value.length > MAX_VALUE_LENGTH)
      throw errors.invalidRequest(`${label(name)} is over ${MAX_VALUE_LENGTH} characters`);
    // RFC 6749 3.1: a parameter without a value counts as omitted, and none may be sent twice.
    if (value === '') continue;
    if ((parameters.get(name) ?? value) !== value)
      throw errors.invalidRequest(`${label(name)} is given twice with different values`);
    parameters.set(name, value);
  }
  return parameters;
}

function label(name: string): string {
  return /^[a-z_]{1,32}$/.test(name) ? name : 'A parameter';
}
