import createClient from 'openapi-fetch';
import type { components, paths } from './api-schema';
import { accessToken, baseUrl } from './session';
import { text } from './text';

export type Schemas = components['schemas'];

export class ApiError extends Error {
  constructor(
    message: string,
    /** Messages by field name. */
    readonly fields: Readonly<Record<string, string>> = {},
    readonly status?: number,
  ) {
    super(message);
  }
}

/** Fires `expired` and `forbidden`, which concern the whole console and not one screen. */
export const access = new EventTarget();

export const api = createClient<paths>({ baseUrl });

api.use({
  onRequest: ({ request }) => request.headers.set('authorization', `Bearer ${accessToken()}`),
  onError: () => new ApiError(text.unreachable),
  async onResponse({ response }) {
    if (response.ok) return;
    if (response.status === 401) access.dispatchEvent(new Event('expired'));
    if (response.status === 403) access.dispatchEvent(new Event('forbidden'));
    const problem = (await response.json().catch(() => ({}))) as Partial<Schemas['ProblemDetails']>;
    const errors = problem.errors?.map(({ field, message }) => [field, text.problem(message)] as const) ?? [];
    const labels: Partial<Record<string, string>> = text.fields;
    const detail =
      errors.map(([field, message]) => text.labelled(labels[field] ?? field, message)).join(' · ') ||
      text.problem(problem.detail ?? text.unreachable);
    throw new ApiError(
      response.status === 412 ? text.changedElsewhere : detail,
      Object.fromEntries(errors),
      response.status,
    );
  },
});

/** A failure has been thrown by now, so the data is there. */
export async function dataOf<T>(call: Promise<{ data?: T }>): Promise<T> {
  return (await call).data as T;
}

/** For a refusal that is an answer too. */
export function unlessStatus<T>(status: number, call: Promise<{ data?: T }>): Promise<T | undefined> {
  return dataOf(call).catch((error: unknown) => {
    if (error instanceof ApiError && error.status === status) return undefined;
    throw error;
  });
}
