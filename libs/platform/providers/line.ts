import * as oauth from 'oauth4webapi';
import { isLoopback } from '@perennial/formats/url';
import { ProviderError } from './provider';

const TIMEOUT_MS = 5000;
const MAX_BYTES = 1024 * 1024;
const MAX_AT_ONCE = 64;

type Request = Pick<RequestInit, 'method' | 'headers'> & { readonly body?: unknown };

/** The requests to one provider, bounded in time, size and number, so that a slow one harms no other login. */
export class Line {
  /** For the client library. Plain HTTP is let through to `fetch`, which takes it only on loopback. */
  readonly options = {
    [oauth.allowInsecureRequests]: true,
    [oauth.customFetch]: (url: string, request: Request): Promise<Response> => this.fetch(url, request),
  };
  private underWay = 0;

  /** No redirect is followed. */
  async fetch(url: string, { method, headers, body }: Request): Promise<Response> {
    const { host } = secureUrl(url);
    if (this.underWay >= MAX_AT_ONCE)
      throw new ProviderError('unavailable', `Too many requests wait for ${host}`);
    const signal = AbortSignal.timeout(TIMEOUT_MS);
    this.underWay++;
    try {
      const init = {
        method,
        headers,
        body: body as RequestInit['body'],
        signal,
        redirect: 'manual',
      } as const;
      const response = await fetch(url, init);
      const bytes = await bodyOf(response, host);
      const { status } = response;
      if (status >= 500 || status === 429)
        throw new ProviderError('unavailable', `${host} has answered ${status}`);
      return new Response(bytes.length > 0 ? bytes : null, { status, headers: response.headers });
    } catch (error) {
      if (error instanceof ProviderError) throw error;
      const { code = 'no connection' } = ((error as Error).cause ?? {}) as NodeJS.ErrnoException;
      throw new ProviderError(
        'unavailable',
        `${host} cannot be reached: ${signal.aborted ? 'no answer in time' : code}`,
      );
    } finally {
      this.underWay--;
    }
  }
}

export function secureUrl(text: string): URL {
  const url = new URL(text);
  if (url.protocol === 'https:' || (url.protocol === 'http:' && isLoopback(url.hostname))) return url;
  throw new ProviderError('faulty', `Its endpoint at ${url.host} is not https`);
}

async function bodyOf({ body }: Response, host: string): Promise<Buffer<ArrayBuffer>> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of (body ?? []) as AsyncIterable<Uint8Array>) {
    if ((size += chunk.length) > MAX_BYTES) throw new ProviderError('faulty', `${host} has sent over 1 MB`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** A provider's own words may quote a code or a secret, so only an error's name is kept of them. */
export function errorName(name: unknown): string {
  return typeof name === 'string' && /^[a-z_]{1,64}$/i.test(name) ? name : 'an error';
}

/** Turns what the client library throws into a `ProviderError`. */
export async function asking<T>(work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (error instanceof ProviderError) throw error;
    if (error instanceof oauth.AuthorizationResponseError) {
      const isPassing = ['server_error', 'temporarily_unavailable'].includes(error.error);
      throw new ProviderError(
        isPassing ? 'unavailable' : 'refused',
        `It has answered ${errorName(error.error)}`,
      );
    }
    if (error instanceof oauth.ResponseBodyError)
      throw new ProviderError('faulty', `It has answered ${errorName(error.error)}`);
    if (error instanceof oauth.WWWAuthenticateChallengeError)
      throw new ProviderError('faulty', 'It has refused our credentials');
    throw new ProviderError('faulty', `Its answer is not valid: ${(error as Error).message}`);
  }
}
