import { parseKeepingDigits } from '@perennial/formats/jwt';
import type { PlainValue } from '@perennial/formats/spring';
import { OperatorError } from '@perennial/platform/config';
import { isSuccess, tokensIn } from './answer';
import type { Answer } from './answer';
import type { GivenTokens } from './given-tokens';
import type { Form, Plan, Server } from './plan';

const MAX_BODY_BYTES = 1024 * 1024;
const SIGN_OUT_METHODS = ['DELETE', 'POST', 'GET'];

interface Call {
  readonly method: string;
  readonly authorization?: string;
  readonly form?: Form;
}

/** Calls either server as the installation's apps do. */
export class Caller {
  private signOutMethod?: string;

  constructor(
    private readonly plan: Plan,
    private readonly given: GivenTokens,
  ) {
    this.signOutMethod = plan.routes.signOut?.method;
  }

  get basicCredentials(): string {
    // Spring does not percent-decode them.
    return Buffer.from(`${this.plan.clientId}:${this.plan.clientSecret ?? ''}`).toString('base64');
  }

  login(server: Server, password: string, extra: Form): Promise<Answer> {
    const { username, scope } = this.plan;
    return this.grant(server, {
      ...extra,
      grant_type: 'password',
      username,
      password,
      ...(scope && { scope }),
    });
  }

  refresh(server: Server, token: string): Promise<Answer> {
    return this.grant(server, { grant_type: 'refresh_token', refresh_token: token });
  }

  /** As `RemoteTokenServices` does, which knows only the header. */
  check(server: Server, token: string, { anonymous = false } = {}): Promise<Answer> {
    const authorization = anonymous ? undefined : `Basic ${this.basicCredentials}`;
    return this.send(server, this.plan.routes.check, { method: 'POST', authorization, form: { token } });
  }

  withToken(server: Server, method: string, route: string, token: string): Promise<Answer> {
    const authorization = route.includes('{token}') ? undefined : `${this.plan.scheme} ${token}`;
    return this.send(server, route, { method, authorization }, token);
  }

  /** Undefined if no route is known. An alias does not say which method it takes, so the first that works is kept. */
  async signOut(server: Server, token: string): Promise<Answer | undefined> {
    const path = this.plan.routes.signOut?.path;
    if (path === undefined) return undefined;
    let first: Answer | undefined;
    for (const method of this.signOutMethod ? [this.signOutMethod] : SIGN_OUT_METHODS) {
      const answer = await this.withToken(server, method, path, token);
      first ??= answer;
      if (!isSuccess(answer)) continue;
      this.signOutMethod = method;
      return answer;
    }
    return first;
  }

  private async grant(server: Server, parameters: Form): Promise<Answer> {
    const { clientId, clientSecret, clientAuthentication, routes } = this.plan;
    const inForm = { client_id: clientId, ...(clientSecret && { client_secret: clientSecret }) };
    const answer = await this.send(
      server,
      routes.token,
      clientAuthentication === 'form'
        ? { method: 'POST', form: { ...parameters, ...inForm } }
        : { method: 'POST', form: parameters, authorization: `Basic ${this.basicCredentials}` },
    );
    const tokens = tokensIn(answer);
    if (tokens) await this.given.add(server, tokens);
    return answer;
  }

  private async send(server: Server, route: string, call: Call, token = ''): Promise<Answer> {
    const { method, authorization, form } = call;
    const { urls, timeoutMs } = this.plan;
    try {
      const response = await fetch(urls[server] + route.replaceAll('{token}', encodeURIComponent(token)), {
        method,
        headers: { accept: 'application/json', ...(authorization && { authorization }) },
        body: form && new URLSearchParams(form),
        // A redirect would take the credentials elsewhere.
        redirect: 'manual',
        signal: AbortSignal.timeout(timeoutMs),
      });
      return { status: response.status, body: await bodyOf(response) };
    } catch (error) {
      // Not its message, which may quote a header.
      const { name, cause } = error as Error & { cause?: NodeJS.ErrnoException };
      const reason = name === 'TimeoutError' ? `not within ${timeoutMs / 1000} s` : (cause?.code ?? name);
      throw new OperatorError(`${server} did not answer ${method} ${urls[server]}${route}: ${reason}`);
    }
  }
}

async function bodyOf({ body }: Response): Promise<PlainValue> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of (body ?? []) as AsyncIterable<Uint8Array>) {
    if ((size += chunk.length) > MAX_BODY_BYTES) return '(over 1 MB)';
    chunks.push(chunk);
  }
  if (size === 0) return '(empty)';
  try {
    return parseKeepingDigits(new TextDecoder().decode(Buffer.concat(chunks))) as PlainValue;
  } catch {
    return '(not JSON)';
  }
}
