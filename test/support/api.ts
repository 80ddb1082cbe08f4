import { randomBytes } from 'node:crypto';
import { basic, bearer, formOf, send } from './http';
import type { Form } from './http';

export interface Credentials {
  client_id: string;
  client_secret?: string;
}

export const ADMIN = { client_id: 'perennial-admin', client_secret: 'admin-secret' };
export const REDIRECT_URI = 'https://app.example.com/cb';
export const ALL_GRANTS = [
  'authorization_code',
  'implicit',
  'password',
  'client_credentials',
  'refresh_token',
];

export const DEVICE_GRANT = 'urn:ietf:params:oauth:grant-type:device_code';

export const uniqueName = (prefix: string) => `${prefix}-${randomBytes(4).toString('hex')}`;

/** A server as apps and admins see it. */
export class Api {
  private adminToken?: string;

  constructor(readonly url: string) {}

  post(
    path: string,
    { client_id, client_secret }: Credentials,
    form: Form,
    headers: Record<string, string> = {},
  ) {
    const init = client_secret
      ? { headers: { authorization: basic(client_id, client_secret), ...headers }, body: formOf(form) }
      : { headers, body: formOf({ client_id, ...form }) };
    return send(this.url + path, { method: 'POST', ...init });
  }

  token(client: Credentials, form: Form = {}, headers?: Record<string, string>) {
    return this.post('/oauth/token', client, { grant_type: 'client_credentials', ...form }, headers);
  }

  login(client: Credentials, { username, password }: { username: string; password: string }, scope?: string) {
    return this.token(client, { grant_type: 'password', username, password, scope });
  }

  refresh(client: Credentials, refresh_token: string, scope?: string) {
    return this.token(client, { grant_type: 'refresh_token', refresh_token, scope });
  }

  redeem(client: Credentials, code: string, form: Form = {}) {
    return this.token(client, { grant_type: 'authorization_code', code, ...form });
  }

  beginDevice(client: Credentials, form: Form = {}) {
    return this.post('/oauth/device_authorization', client, form);
  }

  poll(client: Credentials, device_code: string, form: Form = {}) {
    return this.token(client, { grant_type: DEVICE_GRANT, device_code, ...form });
  }

  /** RFC 7591. */
  register(metadata: unknown, headers: Record<string, string> = {}) {
    return send(`${this.url}/oauth/register`, {
      method: 'POST',
      headers: { 'content-type': 'application/json', ...headers },
      body: JSON.stringify(metadata),
    });
  }

  check(token: string) {
    return this.post('/oauth/check_token', ADMIN, { token });
  }

  async isLive(token: string) {
    const { status } = await this.check(token);
    expect([200, 400]).toContain(status);
    return status === 200;
  }

  async admin(method: string, path: string, body?: unknown, headers: Record<string, string> = {}) {
    const call = () =>
      send(`${this.url}/admin${path}`, {
        method,
        headers: {
          ...bearer(this.adminToken ?? ''),
          ...(body !== undefined && { 'content-type': 'application/json' }),
          ...headers,
        },
        body:
          body === undefined || typeof body === 'string' || Buffer.isBuffer(body)
            ? body
            : JSON.stringify(body),
      });
    const answer = this.adminToken === undefined ? undefined : await call();
    if (answer && answer.status !== 401) return answer;
    this.adminToken = (await this.token(ADMIN)).body.access_token;
    return call();
  }

  /** Follows a list's cursors to the end. */
  async listAll(path: string, limit = 200) {
    const items = [];
    for (let cursor = ''; ;) {
      const { status, body } = await this.admin(
        'GET',
        `${path}${path.includes('?') ? '&' : '?'}limit=${limit}${cursor}`,
      );
      expect(status).toBe(200);
      expect(body.items.length).toBeLessThanOrEqual(limit);
      items.push(...body.items);
      if (body.next_cursor === null) return items;
      cursor = `&cursor=${body.next_cursor}`;
    }
  }

  async addClient(fields: object = {}) {
    const grants =
      'public' in fields ? ALL_GRANTS.filter((type) => type !== 'client_credentials') : ALL_GRANTS;
    const input = {
      client_id: uniqueName('app'),
      scope: ['read', 'write'],
      authorized_grant_types: grants,
      web_server_redirect_uri: [REDIRECT_URI],
      ...fields,
    };
    const { status, body } = await this.admin('POST', '/clients', input);
    expect({ status, detail: body.detail }).toEqual({ status: 201 });
    return body;
  }

  async addUser(fields: object = {}) {
    const user = {
      username: uniqueName('user'),
      password: 'correct horse',
      authorities: ['ROLE_USER'],
      ...fields,
    };
    expect((await this.admin('POST', '/users', user)).status).toBe(201);
    return user;
  }
}
