import { bearer, send } from '../support/http';
import type { Form } from '../support/http';
import { freePort } from '../support/process';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { Visitor } from '../support/visitor';
import { tokensIn } from './grants';
import { START_TIMEOUT, startJar } from './jvm';

const JWTS_FOR_ORDERS = { access_token_format: 'jwt', resource_ids: ['orders'], access_token_validity: 600 };

let perennial: TestServer;
let app: string;

beforeAll(async () => {
  // Spring's OpenID client expects RS256 unless it is told otherwise.
  perennial = await start({ settings: { PERENNIAL_SIGNING_ALGORITHM: 'RS256' } });
  const api = await perennial.addClient();
  const port = await freePort();
  const login = await perennial.addClient({
    scope: ['openid', 'profile', 'email'],
    web_server_redirect_uri: [`http://127.0.0.1:${port}/login/oauth2/code/perennial`],
    post_logout_redirect_uris: [`http://127.0.0.1:${port}/goodbye`],
  });
  app = await startJar('current', {
    'server.port': port,
    'perennial.issuer': perennial.url,
    'api.client-id': api.client_id,
    'api.client-secret': api.client_secret,
    'login.client-id': login.client_id,
    'login.client-secret': login.client_secret,
  });
}, START_TIMEOUT);

async function newLogin(clientFields = {}, scope?: string) {
  const [client, user] = [await perennial.addClient(clientFields), await perennial.addUser()];
  return { client, user, ...tokensIn(await perennial.login(client, user, scope)) };
}

describe.each([
  ['introspection', {}],
  ['jwt', JWTS_FOR_ORDERS],
])('a resource server that uses %s', (method, clientFields) => {
  const call = (token: string) => send(`${app}/${method}/caller`, { headers: bearer(token) });

  it("accepts a user's token, with its scopes and claims", async () => {
    const { client, user, access_token } = await newLogin(clientFields);
    expect((await call(access_token)).body).toMatchObject({
      authorities: expect.arrayContaining(['SCOPE_read', 'SCOPE_write']),
      claims: { client_id: client.client_id, user_name: user.username, authorities: user.authorities },
    });
  });

  it("accepts a client's own token, as no user's", async () => {
    const client = await perennial.addClient(clientFields);
    const { access_token } = tokensIn(await perennial.token(client));
    const { claims } = (await call(access_token)).body;
    expect([claims.client_id, claims.user_name]).toEqual([client.client_id, undefined]);
  });

  it('refuses a token without the scope', async () => {
    const { status, headers } = await call((await newLogin(clientFields, 'write')).access_token);
    expect([status, headers.get('www-authenticate')]).toEqual([
      403,
      expect.stringContaining('insufficient_scope'),
    ]);
  });

  it('refuses a refresh token', async () => {
    expect((await call((await newLogin(clientFields)).refresh_token)).status).toBe(401);
  });
});

describe('a resource server answers invalid_token', () => {
  async function expectInvalid(method: string, token: string, reason: RegExp) {
    const { status, headers } = await send(`${app}/${method}/caller`, { headers: bearer(token) });
    expect(status).toBe(401);
    expect(headers.get('www-authenticate')).toContain('error="invalid_token"');
    expect(headers.get('www-authenticate')).toMatch(reason);
  }

  it('by introspection, once the token is revoked', async () => {
    const { client, access_token } = await newLogin();
    expect((await send(`${app}/introspection/caller`, { headers: bearer(access_token) })).status).toBe(200);
    await perennial.post('/oauth/revoke', client, { token: access_token });
    await expectInvalid('introspection', access_token, /isn't active/);
  });

  it('for a JWT that is meant for another resource', async () => {
    const { access_token } = await newLogin({ ...JWTS_FOR_ORDERS, resource_ids: ['billing'] });
    await expectInvalid('jwt', access_token, /\baud\b/);
  });

  it("for a JWT with another's signature", async () => {
    const [one, other] = [await newLogin(JWTS_FOR_ORDERS), await newLogin(JWTS_FOR_ORDERS)];
    const mixed = one.access_token.replace(/[^.]+$/, other.access_token.split('.')[2]);
    await expectInvalid('jwt', mixed, /signature/);
  });
});

describe('an OpenID client', () => {
  const attributes = { name: '张伟', email: 'wei@example.com' };

  /** Follows redirects, and gives the page at their end with its address. */
  async function follow(visitor: Visitor, url: string) {
    const page = await visitor.navigate(url);
    return page.location ? follow(visitor, page.location) : { ...page, url };
  }

  /** Opens a page of the app, signs in at Perennial, and answers its question. */
  async function signIn(decision: Form) {
    const user = await perennial.addUser({ attributes });
    const visitor = new Visitor(perennial.url);
    const loginPage = await follow(visitor, `${app}/person`);
    const signedIn = await visitor.submit(loginPage, { username: user.username, password: user.password });
    const callback = await visitor.submit(await follow(visitor, signedIn.location), decision);
    return { user, visitor, page: await follow(visitor, callback.location) };
  }

  it('signs a user in, and reads their claims', async () => {
    const { user, visitor, page } = await signIn({ decision: 'allow_all' });
    expect(page.url).toContain(`${app}/person`);
    expect((await visitor.request(page.url)).body).toEqual({
      subject: expect.stringMatching(/^\S+$/),
      username: user.username,
      fullName: attributes.name,
      email: attributes.email,
    });
  });

  it('signs nobody in who denies', async () => {
    const { page } = await signIn({ user_oauth_approval: 'false' });
    expect(page.url).toBe(`${app}/login?error`);
  });

  it('signs the user out at Perennial too, and gets the browser back', async () => {
    const { visitor } = await signIn({ decision: 'allow_all' });
    visitor.url = app;
    const toPerennial = await visitor.submit(await visitor.request('/logout'));
    expect((await visitor.navigate(toPerennial.location)).location).toBe(`${app}/goodbye`);
    expect((await follow(visitor, `${app}/person`)).url).toContain(`${perennial.url}/login?`);
  });
});
