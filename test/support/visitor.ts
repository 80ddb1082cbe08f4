import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { get } from 'node:http';
import { load } from 'cheerio/slim';
import { CookieJar } from 'tough-cookie';
import { formOf, send } from './http';
import type { Answer, Form } from './http';

export type Visit = Awaited<ReturnType<Visitor['request']>>;

export function pkce() {
  const code_verifier = randomBytes(32).toString('base64url');
  return {
    code_verifier,
    challenge: {
      code_challenge: createHash('sha256').update(code_verifier).digest('base64url'),
      code_challenge_method: 'S256',
    },
  };
}

/** The parameters that a redirect carries, in its fragment or else its query. */
export function answerIn({ location }: { location: string }) {
  const { hash, search } = new URL(location);
  return Object.fromEntries(new URLSearchParams((hash || search).slice(1)));
}

/** A script with a cookie jar, going through the pages. */
export class Visitor {
  constructor(
    public url: string,
    readonly jar = new CookieJar(),
  ) {}

  /** The same browser, for a request whose answer never reaches it. */
  async unheard() {
    return new Visitor(this.url, await this.jar.clone());
  }

  async request(target: string, init: RequestInit = {}) {
    const url = target.startsWith('http') ? target : this.url + target;
    return this.arrive(
      url,
      await send(url, { ...init, headers: { cookie: await this.jar.getCookieString(url), ...init.headers } }),
    );
  }

  /** A GET with the headers of a browser's address bar, some of which `fetch` would replace. */
  async navigate(url: string) {
    const headers = {
      cookie: await this.jar.getCookieString(url),
      accept: 'text/html',
      'sec-fetch-mode': 'navigate',
      'sec-fetch-dest': 'document',
    };
    const [response] = await once(get(url, { headers, agent: false }), 'response');
    const pairs = Object.entries<string[]>(response.headersDistinct).flatMap(([name, values]) =>
      values.map((value): [string, string] => [name, value]),
    );
    const text = Buffer.concat(await response.toArray()).toString();
    return this.arrive(url, {
      status: response.statusCode,
      headers: new Headers(pairs),
      text,
      body: undefined,
    });
  }

  private async arrive(url: string, answer: Answer) {
    for (const cookie of answer.headers.getSetCookie()) await this.jar.setCookie(cookie, url);
    const location = answer.headers.get('location');
    return {
      ...answer,
      $: load(answer.text),
      location: location?.startsWith('/') ? new URL(location, url).href : (location as string),
    };
  }

  /** Sends a page's first form: its hidden fields, and those given. */
  submit({ $ }: Visit, fields: Form = {}, headers: Record<string, string> = {}) {
    const form = $('form').first();
    const hidden = form
      .find('input[type=hidden]')
      .toArray()
      .map(({ attribs }) => [attribs.name, attribs.value]);
    return this.request(new URL(form.attr('action') ?? '', this.url).href, {
      method: 'POST',
      headers,
      body: formOf({ ...Object.fromEntries(hidden), ...fields }),
    });
  }

  /** Follows the link with this text, and our own redirects after it. */
  async follow({ $ }: Visit, text: string) {
    const link = $('a').filter((_, anchor) => $(anchor).text() === text);
    expect([text, link.length]).toEqual([text, 1]);
    return this.onward(await this.request(new URL(link.attr('href'), this.url).href));
  }

  /** Follows redirects while they stay on this server. */
  async onward(answer: Visit): Promise<Visit> {
    return answer.location?.startsWith(this.url) ? this.onward(await this.request(answer.location)) : answer;
  }

  async signIn({ username, password }: { username: string; password: string }) {
    const answer = await this.submit(await this.request('/login'), { username, password });
    expect(answer.status).toBe(303);
    return this;
  }

  authorize(client_id: string, query: Form = {}) {
    return this.request(`/oauth/authorize?${formOf({ response_type: 'code', client_id, ...query })}`);
  }

  /** Types a device's code, and answers the question that follows. */
  async connect(user_code: string, answer: Form = { decision: 'allow_all' }) {
    return this.submit(await this.submit(await this.request('/device'), { user_code }), answer);
  }

  /** Allows everything if asked, and gives what the client is sent. */
  async approve(client_id: string, query: Form = {}) {
    const page = await this.authorize(client_id, query);
    return answerIn(page.status === 200 ? await this.submit(page, { decision: 'allow_all' }) : page);
  }
}
