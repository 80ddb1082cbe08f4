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
    const fields = Object.fromEntries(problem.errors?.map(({ field, message }) => [field, message]) ?? []);
    throw new ApiError(
      response.status === 412 ? text.changedElsewhere : (problem.detail ?? text.unreachable),
      fields,
    );
  },
});

/** A failure has been thrown by now, so the data is there. */
export async function dataOf<T>(call: Promise<{ data?: T }>): Promise<T> {
  return (await call).data as T;
}
