import { once } from 'node:events';
import { request as requestPlain } from 'node:http';
import type { IncomingMessage } from 'node:http';
import { request as requestSecure } from 'node:https';
import type { RegistrySettings } from '@perennial/platform/config';

export interface Answer {
  readonly status: number;
  readonly text: string;
}

interface Request {
  readonly method: string;
  readonly authorization?: string;
  readonly body?: { readonly type: string; readonly text: string };
  readonly tls: RegistrySettings['tls'];
  readonly signal: AbortSignal;
}

/** A registry's answers are a line long. */
const MAX_CHARACTERS = 64 * 1024;

/** Not `fetch`, which takes no CA or client certificate. No redirect is followed, so credentials go nowhere else. */
export async function send(
  url: string,
  { method, authorization, body, tls, signal }: Request,
): Promise<Answer> {
  const headers = {
    accept: 'application/json, */*',
    'user-agent': 'Perennial',
    ...(authorization && { authorization }),
    ...(body && { 'content-type': body.type }),
  };
  // A new connection each time: a kept one may have died since the last heartbeat, or lead to a server that has moved.
  const request = (tls ? requestSecure : requestPlain)(url, {
    ...tls,
    method,
    headers,
    signal,
    agent: false,
  });
  // Once the answer has begun, an error also reaches whoever reads that.
  request.on('error', () => undefined);
  try {
    request.end(body?.text);
    const [response] = (await once(request, 'response', { signal })) as [IncomingMessage];
    let text = '';
    for await (const chunk of response.setEncoding('utf8') as AsyncIterable<string>)
      if ((text += chunk).length > MAX_CHARACTERS) break;
    return { status: response.statusCode ?? 0, text };
  } finally {
    request.destroy();
  }
}
