import createClient from 'openapi-fetch';
import type { Client } from 'openapi-fetch';
import type { components, paths } from './api-schema';
import { parseAsWritten, toJson } from './exact-json';
import { accessToken, baseUrl } from './session';
import { text } from './text';

export type Schemas = components['schemas'];

/** A dialog cannot be closed while it waits, so the wait has an end. */
const TIMEOUT_MS = 120_000;
const METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'] as const;

export class ApiError extends Error {
  constructor(
    message: string,
    /** Messages by field name. */
    readonly fields: Readonly<Record<string, string>> = {},
    readonly status?: number,
    /** What is wrong with a file, each with its line. */
    readonly faults: readonly string[] = [],
  ) {
    super(message);
  }

  /** An error that a form shows beside this field. */
  static field(name: string, message: string): ApiError {
    return new ApiError(message, { [name]: message });
  }
}

/** A change was sent, and it is not known whether it was made. */
export class UnknownOutcomeError extends ApiError {}

/** Fires `expired` and `forbidden`, which concern the whole console and not one screen. */
export const access = new EventTarget();

/** What the server says of a place in a file. */
export function faultInWords({ field, message, line, username }: Schemas['FieldError']): string {
  const subjects: Partial<Record<string, string>> = text.bulk.subjects;
  const column = Object.hasOwn(subjects, field) ? subjects[field] : field;
  const place = [username, column].filter(Boolean).join(', ');
  return text.labelled(line === undefined ? place : text.files.atLine(line, place), text.problem(message));
}

function refusalOf(status: number, problem: Partial<Schemas['ProblemDetails']>): ApiError {
  if (status === 401) access.dispatchEvent(new Event('expired'));
  const errors = problem.errors?.map(({ field, message }) => [field, text.problem(message)] as const) ?? [];
  const labels: Partial<Record<string, string>> = text.fields;
  const ownWords: Partial<Record<number, string>> = { 401: text.expiredError, 412: text.changedElsewhere };
  const detail =
    errors.map(([field, message]) => text.labelled(labels[field] ?? field, message)).join(' · ') ||
    text.problem(problem.detail ?? text.unreachable);
  const faults = problem.errors?.map(faultInWords);
  return new ApiError(ownWords[status] ?? detail, Object.fromEntries(errors), status, faults);
}

const client = createClient<paths>({ baseUrl, bodySerializer: (body) => toJson(body) });

client.use({
  onRequest: ({ request }) => request.headers.set('authorization', `Bearer ${accessToken()}`),
  async onResponse({ request, response }) {
    if (response.ok) return;
    // Without a challenge, it is only this one change that a narrow admin may not make.
    if (response.status === 403 && response.headers.has('www-authenticate'))
      access.dispatchEvent(new Event('forbidden'));
    const problem = (await response.json().catch(() => ({}))) as Partial<Schemas['ProblemDetails']>;
    if (response.status < 500 || request.method === 'GET') throw refusalOf(response.status, problem);
    throw new UnknownOutcomeError(text.unknownOutcome(problem.detail && text.problem(problem.detail)));
  },
});

async function call(method: (typeof METHODS)[number], path: string, options?: object): Promise<object> {
  const send = client[method] as (path: string, options: object) => Promise<{ data?: string }>;
  try {
    const answer = await send(path, { ...options, parseAs: 'text', signal: AbortSignal.timeout(TIMEOUT_MS) });
    return { ...answer, data: answer.data ? parseAsWritten(answer.data) : undefined };
  } catch (error) {
    if (error instanceof ApiError) throw error;
    throw method === 'GET' ? new ApiError(text.unreachable) : new UnknownOutcomeError(text.unknownOutcome());
  }
}

/** The admin API. Its JSON keeps every digit in both directions, and any failure is thrown as an `ApiError`. */
export const api = Object.fromEntries(
  METHODS.map((method) => [method, (path: string, options?: object) => call(method, path, options)]),
) as Pick<Client<paths>, (typeof METHODS)[number]>;

/** A failure has been thrown by now, so the data is there. */
export async function dataOf<T>(call: Promise<{ data?: T }>): Promise<T> {
  return (await call).data as T;
}

export interface Tagged<T> {
  readonly data: T;
  /** Give it as `params.header`, and the server acts only on the version that was read. */
  readonly header: { readonly 'If-Match'?: string };
}

/** The data with its ETag. */
export async function taggedOf<T>(call: Promise<{ data?: T; response: Response }>): Promise<Tagged<T>> {
  const { data, response } = await call;
  return { data: data as T, header: { 'If-Match': response.headers.get('etag') ?? undefined } };
}

/** For a refusal that is an answer too. */
export function unlessStatus<T>(status: number, call: Promise<{ data?: T }>): Promise<T | undefined> {
  return dataOf(call).catch((error: unknown) => {
    if (error instanceof ApiError && error.status === status) return undefined;
    throw error;
  });
}

/** Has the browser save an answer as a file. A link could not carry the token. */
export async function download(path: keyof paths, query: object, name: string): Promise<void> {
  const get = client.GET as (path: string, options: object) => Promise<{ data?: Blob }>;
  const { data = new Blob() } = await get(path, { params: { query }, parseAs: 'blob' }).catch(
    (error: unknown) => {
      throw error instanceof ApiError ? error : new ApiError(text.unreachable);
    },
  );
  saveFile(data, name);
}

export function saveFile(data: Blob, name: string): void {
  const href = URL.createObjectURL(data);
  Object.assign(document.createElement('a'), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), TIMEOUT_MS);
}
