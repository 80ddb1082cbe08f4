import { AGENT, startOpen, tokensFor } from '../registration/open-server';
import { ADMIN } from '../support/api';
import { basic, bearer, formOf, send } from '../support/http';
import { start } from '../support/server';
import type { TestServer } from '../support/server';

let opened: TestServer;
let usual: TestServer;
let app;
let user;
beforeAll(async () => {
  opened = await startOpen({
    PERENNIAL_CHECK_TOKEN_PUBLIC: 'true',
    PERENNIAL_SIGN_OUT_BY_PARAMETER: 'true',
    PERENNIAL_ROUTE_ALIASES: '/token/logout=/oauth/sign_out',
  });
  usual = await start({ database: opened.database });
  app = await opened.addClient({ token_per_login: true });
  user = await opened.addUser();
});

const login = async () => (await opened.login(app, user)).body;
const post = (on: TestServer, path: string, form, headers = {}) =>
  send(on.url + path, { method: 'POST', body: formOf(form), headers });

describe('a public check_token', () => {
  const check = (form, headers = {}) => post(opened, '/oauth/check_token', form, headers);

  it('tells anybody what it tells a client, and opens nothing else', async () => {
    const token = (await login()).access_token;
    const page = await opened.addClient({ public: true });
    const answers = [
      await check({ token }),
      await send(`${opened.url}/oauth/check_token?token=${token}`),
      await check({ token, client_id: app.client_id }, bearer('of-the-gateway')),
      await check({ token }, { authorization: basic(page.client_id, '') }),
    ];
    const { body } = await usual.check(token);
    expect(body.user_name).toBe(user.username);
    expect(answers.map((answer) => answer.body)).toEqual(answers.map(() => body));
    expect([
      (await post(usual, '/oauth/check_token', { token })).status,
      (await post(opened, '/oauth/introspect', { token })).status,
    ]).toEqual([401, 401]);
  });

  it('refuses wrong credentials', async () => {
    const token = (await login()).access_token;
    expect([
      (await check({ token }, { authorization: basic(app.client_id, 'wrong') })).status,
      (await check({ token, client_id: app.client_id, client_secret: 'wrong' })).status,
    ]).toEqual([401, 401]);
  });

  it("keeps an admin's and a self-registered client's tokens from strangers", async () => {
    const agent = (await opened.register({ ...AGENT, token_endpoint_auth_method: 'client_secret_basic' }))
      .body;
    const unknown = (await check({ token: 'made-up' })).body;
    expect(unknown.error).toBe('invalid_token');
    for (const { access_token: token } of [(await opened.token(ADMIN)).body, await tokensFor(opened, agent)])
      expect([
        (await check({ token })).body,
        (await opened.post('/oauth/check_token', agent, { token })).body,
        (await check({ token, client_id: app.client_id, client_secret: app.client_secret })).body.active,
      ]).toEqual([unknown, unknown, true]);
  });
});

describe('signing out by a parameter', () => {
  it('ends that login, at an alias too, and not that of the bearer token', async () => {
    const [first, second, mine] = [await login(), await login(), await login()];
    await post(opened, '/oauth/sign_out', { token: first.access_token });
    await send(`${opened.url}/token/logout?token=${second.access_token}`, {
      method: 'DELETE',
      headers: bearer(mine.access_token),
    });
    expect([
      ...(await Promise.all([first, second, mine].map(({ access_token }) => opened.isLive(access_token)))),
      (await opened.refresh(app, first.refresh_token)).status,
    ]).toEqual([false, false, true, 400]);
    await post(opened, '/oauth/sign_out', {}, bearer(mine.access_token));
    expect(await opened.isLive(mine.access_token)).toBe(false);
  });

  it('takes a GET, and does not take an empty one for the bearer token', async () => {
    const { access_token } = await login();
    const { status } = await send(`${opened.url}/token/logout?token=`, { headers: bearer(access_token) });
    expect([status, await opened.isLive(access_token)]).toEqual([400, true]);
    await send(`${opened.url}/token/logout?token=${access_token}`);
    expect(await opened.isLive(access_token)).toBe(false);
  });

  it('is off by default', async () => {
    const token = (await login()).access_token;
    expect([(await post(usual, '/oauth/sign_out', { token })).status, await usual.isLive(token)]).toEqual([
      401,
      true,
    ]);
  });
});

it('shows both in the OpenAPI document only when they are on', async () => {
  const seen = async (on: TestServer) => {
    const { paths } = (await send(`${on.url}/docs-json`)).body;
    return [
      /optional/.test(paths['/oauth/check_token'].post.summary),
      paths['/oauth/sign_out'].delete.parameters?.map(({ name }) => name),
    ];
  };
  expect([await seen(opened), await seen(usual)]).toEqual([
    [true, ['token']],
    [false, undefined],
  ]);
});
