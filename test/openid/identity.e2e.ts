import { databaseWith } from '../adoption/installations';
import { partOf } from '../jwt/installation';
import { startResourceApp } from '../libraries/resource-app';
import { REDIRECT_URI } from '../support/api';
import { travel } from '../support/helpers';
import { bearer, send } from '../support/http';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { addApp, ATTRIBUTES, discover, Journey, SCOPES, userInfo, verified } from './provider';

let server: TestServer;
let app;
let user;
beforeAll(async () => {
  server = await start({ settings: { PERENNIAL_CHECK_USER_SCOPES: 'true' } });
  [app, user] = [await addApp(server), await server.addUser({ attributes: ATTRIBUTES })];
});
const journey = (client = app, who = user) => new Journey(server, client, who);

describe('claims', () => {
  it('are in the ID token only for a client that asks, and no other attribute is anywhere', async () => {
    const scope = SCOPES.join(' ');
    const { claims, info, access_token } = await journey(
      await addApp(server, { claims_in_id_token: true, openid_client: true, standard_errors: false }),
    ).login({ scope });
    expect(claims).toMatchObject({ ...info, email: ATTRIBUTES.email, groups: ['ROLE_USER'] });
    expect(
      JSON.stringify([
        claims,
        info,
        (await send(`${server.url}/oauth/me`, { headers: bearer(access_token) })).body,
      ]),
    ).not.toContain('private');
  });

  it('follow what the user has allowed, and not what was asked', async () => {
    const browser = await journey(await addApp(server)).signIn(user);
    const allowing = async (form) => {
      const { code } = await browser.follow(
        await browser.submit(await browser.start({ scope: 'openid email', prompt: 'consent' }), form),
      );
      return (await server.redeem(browser.app, code, { redirect_uri: REDIRECT_URI })).body;
    };
    expect(
      (await userInfo(server, (await allowing({ 'scope.openid': 'true' })).access_token)).body,
    ).not.toHaveProperty('email');
    const { id_token, access_token } = await allowing({ 'scope.openid': 'false', 'scope.email': 'true' });
    expect([id_token, (await userInfo(server, access_token)).body.error]).toEqual([
      undefined,
      'insufficient_scope',
    ]);
  });

  it.each<any>([
    [{ email: 'a@b.c' }, { email: 'a@b.c', email_verified: false }],
    [
      { email: 'a@b.c', email_verified: 'false' },
      { email: 'a@b.c', email_verified: false },
    ],
    [
      { email: 'a@b.c', email_verified: 1 },
      { email: 'a@b.c', email_verified: true },
    ],
    [{ email: '', email_verified: true, name: null, nickname: { a: 1 }, sub: 'chosen' }, {}],
    [
      { phone_number: 13800000001, address: 'Somewhere' },
      { phone_number: '13800000001', phone_number_verified: false, address: { formatted: 'Somewhere' } },
    ],
    [{ updated_at: '2024-01-31T12:00:00Z', address: { floor: 3 } }, { updated_at: 1706702400 }],
  ])('have the standard types, from %j', async (attributes, expected) => {
    const { username, password } = await server.addUser({ attributes });
    const { info } = await journey(app, { username, password }).login({
      scope: 'openid profile email phone address',
    });
    expect(info).toEqual({
      sub: expect.not.stringMatching(/chosen/),
      preferred_username: username,
      ...expected,
    });
  });
});

describe('sub', () => {
  it('is the same at every client and in a jwt access token, and new for a user who is made again', async () => {
    const ann = await server.addUser();
    const signed = await addApp(server, {
      access_token_format: 'jwt',
      resource_ids: ['api'],
      rotate_refresh_tokens: true,
    });
    const [{ claims, access_token: opaque }, { access_token, refresh_token }] = [
      await journey(app, ann).login(),
      await journey(signed, ann).login(),
    ];
    const subOf = async (token: string) => (await server.post('/oauth/introspect', app, { token })).body.sub;
    expect([await subOf(opaque), await subOf(access_token), partOf(access_token, 1).sub]).toEqual([
      ann.username,
      claims.sub,
      claims.sub,
    ]);
    // The second is a retry, which gets the first's access token.
    for (const { body } of [
      await server.refresh(signed, refresh_token),
      await server.refresh(signed, refresh_token),
    ])
      expect([partOf(body.access_token, 1).sub, await verified(server, signed, body.id_token)]).toEqual([
        claims.sub,
        expect.objectContaining({ sub: claims.sub, auth_time: expect.any(Number) }),
      ]);
    await server.admin('DELETE', `/users/${ann.username}`);
    expect((await journey(app, await server.addUser(ann)).login()).claims.sub).not.toBe(claims.sub);
  });

  const withPeople = async (idType: string, rows: string) =>
    start({
      database: await databaseWith(
        `CREATE TABLE people (name VARCHAR(50), id ${idType});\nINSERT INTO people VALUES ${rows}`,
      ),
      settings: {
        PERENNIAL_USER_QUERY: "SELECT name, '{noop}secret', 1 FROM people WHERE name = ?",
        PERENNIAL_USER_ATTRIBUTES_QUERY: 'SELECT id AS sub FROM people WHERE name = ?',
      },
    });
  async function subjectsAt(own: TestServer, ...names: string[]) {
    const client = await addApp(own);
    const logins = names.map((username) =>
      new Journey(own, client, { username, password: 'secret' }).login(),
    );
    return (await Promise.all(logins)).map(({ claims }) => claims.sub);
  }

  // Apps have stored these, so they can never change.
  it('is a binary key in hex', async () => {
    const own = await withPeople('BINARY(2)', "('ann', x'8a1b'), ('bob', x'9b1b'), ('cy', x'4142')");
    expect(await subjectsAt(own, 'ann', 'bob', 'cy')).toEqual(['8a1b', '9b1b', '4142']);
  });

  it('is the attribute of the user queries, or else of the name', async () => {
    const own = await withPeople(
      'VARCHAR(50)',
      "('ann', '1357924680135792468'), ('雪', NULL), ('bob', '编号 1')",
    );
    expect(await subjectsAt(own, 'ann', '雪', 'bob')).toEqual([
      '1357924680135792468',
      'Nnrm_auociJiCIts7ItpzlD1CaOfhk4AzAg9-0UbDDw',
      'nXkz6OcgLr6drv0z0iVfcnzKz0V3VXBvZgjxmcH-bgo',
    ]);
  });

  it.each(['jwt', 'opaque'])(
    'gives the next holder of a name a shared %s token of their own',
    async (access_token_format) => {
      const own = await withPeople('INT', "('ann', 1)");
      const ann = { username: 'ann', password: 'secret' };
      const client = await own.addClient({
        ...{ scope: ['openid'], resource_ids: ['api'], access_token_format, access_token_validity: 60 },
        ...{ token_per_login: false, openid_client: false },
      });
      if (access_token_format === 'opaque') await new Journey(own, client, ann).login();
      travel(61);
      const before = (await own.login(client, ann)).body;
      await own.database.query('UPDATE people SET id = 2');
      const [next, again] = [(await own.login(client, ann)).body, (await own.login(client, ann)).body];
      expect([next.access_token === before.access_token, again.access_token]).toEqual([
        false,
        next.access_token,
      ]);
      expect((await own.refresh(client, next.refresh_token)).status).toBe(200);
      if (access_token_format === 'jwt') return;
      const { principal } = (await send(`${own.url}/oauth/me`, { headers: bearer(before.access_token) }))
        .body;
      expect([principal.username, principal.sub]).toEqual(['ann', undefined]);
    },
  );

  it('lets a user who is disabled for a while sign out', async () => {
    const own = await withPeople('INT', "('ann', 1)");
    const ann = { username: 'ann', password: 'secret' };
    const browser = await new Journey(own, await addApp(own), ann).signIn(ann);
    await own.database.query("UPDATE people SET name = 'away'");
    await browser.submit(await browser.request('/logout'));
    await own.database.query("UPDATE people SET name = 'ann'");
    expect(await browser.isSignedIn()).toBe(false);
  });

  it.each([true, false])(
    'takes no token or session to the next holder of a name (token_per_login: %s)',
    async (token_per_login) => {
      const own = await withPeople('INT', "('ann', 1)");
      const client = await addApp(own, { token_per_login });
      const [before, after] = [1, 2].map(
        () => new Journey(own, client, { username: 'ann', password: 'secret' }),
      );
      const { access_token, refresh_token } = await before.login();
      await own.database.query('UPDATE people SET id = 2');
      const next = await after.login();
      expect([
        await before.isSignedIn(),
        (await userInfo(own, access_token)).status,
        (await own.refresh(client, refresh_token)).body.error,
        next.claims.sub,
        (await own.refresh(client, next.refresh_token)).status,
      ]).toEqual([false, 401, 'invalid_grant', '2', 200]);
    },
  );
});

describe('a request', () => {
  it.each([
    [{ response_type: 'id_token' }, 'unsupported_response_type'],
    [{ response_type: 'code id_token' }, 'unsupported_response_type'],
    [{ prompt: 'none login' }, 'invalid_request'],
    [{ max_age: '-1' }, 'invalid_request'],
    [{ response_mode: 'web_message' }, 'invalid_request'],
    [{ id_token_hint: 'a.b.c' }, 'invalid_request'],
    [{ registration: '{}' }, 'registration_not_supported'],
    [{ request: 'a.b.', scope: 'email' }, 'request_not_supported'],
  ])('with %j gets %s', async (query, error) => {
    expect((await journey().ask(query)).error).toBe(error);
  });

  it('with prompt=none gets consent_required, and with prompt=login no code without a login', async () => {
    const browser = await journey(await addApp(server)).signIn(user);
    expect((await browser.ask({ prompt: 'none' })).error).toBe('consent_required');
    travel(1);
    const login = await browser.request((await browser.start({ prompt: 'login' })).location);
    const skipped = await browser.request(
      `/oauth/authorize?${Buffer.from(login.$('[name=next]').val() as string, 'base64url')}`,
    );
    expect(skipped.location).toContain('/login');
  });

  it.each<any>([
    { scope: 'openid\temail' },
    { scope: ' ' },
    { perennial_login_after: '0' },
    { perennial_login_after: '0.made-up' },
  ])('with prompt=login and %j still needs a login', async (query) => {
    const browser = await journey().signIn(user);
    travel(1);
    const { claims } = await browser.login({ prompt: 'login', ...query });
    expect([browser.pages[0], claims.sid]).toEqual(['login', expect.any(String)]);
  });

  it("with another user's ID token as the hint is answered only for that user", async () => {
    const [mine, other] = [journey(), journey(app, await server.addUser())];
    const [{ id_token: id_token_hint, claims }] = [await mine.login(), await other.login()];
    expect((await other.ask({ id_token_hint, prompt: 'none' })).error).toBe('login_required');
    expect([(await other.ask({ id_token_hint })).error, other.pages]).toEqual(['login_required', ['login']]);
    other.user = user;
    expect((await other.login({ id_token_hint })).claims.sub).toBe(claims.sub);
    expect((await mine.ask({ id_token_hint }, await addApp(server))).error).toBe('invalid_request');
  });

  it('fills in login_hint as text, and follows ui_locales', async () => {
    const browser = journey(await addApp(server));
    const login = await browser.request(
      (await browser.start({ login_hint: '"><b>', ui_locales: 'se zh-Hans en' })).location,
    );
    const consent = await browser.request(
      (await browser.submit(login, { username: user.username, password: user.password })).location,
    );
    expect([
      login.$('#username').val(),
      login.$('html').attr('lang'),
      consent.$('html').attr('lang'),
    ]).toEqual(['"><b>', 'zh-CN', 'zh-CN']);
  });

  it('can be answered in the fragment, and gets a state back from a form as it was', async () => {
    const browser = await journey().signIn(user);
    await browser.login();
    expect((await browser.start({ response_mode: 'fragment' })).location).toMatch(`${REDIRECT_URI}#code=`);
    await new Journey(server, app, user, { response_mode: 'form_post' }).login({ state: '"><script>雪' });
  });
});

it("keeps a Spring row's shared token, password grant and implicit grant as they are, and adds an ID token to its codes", async () => {
  const own = await start({ database: server.database });
  await server.database.query(
    "INSERT INTO oauth_client_details (client_id, client_secret, scope, authorized_grant_types, web_server_redirect_uri, autoapprove) VALUES ('web_app', 's', 'openid,read', 'authorization_code,password,implicit,refresh_token', ?, 'true')",
    [REDIRECT_URI],
  );
  const row = { client_id: 'web_app', client_secret: 's' };
  const [one, other] = [new Journey(own, row, user), new Journey(own, row, user)];
  const [first, second] = [await one.login({ nonce: 'one' }), await other.login({ nonce: 'other' })];
  expect([second.access_token, second.claims.sid === first.claims.sid]).toEqual([first.access_token, false]);
  const [password, implicit] = [
    (await own.login(row, user, 'openid')).body,
    await one.ask({ response_type: 'token' }),
  ];
  expect([password.access_token, password.id_token, implicit.access_token, implicit.id_token]).toEqual([
    first.access_token,
    undefined,
    first.access_token,
    undefined,
  ]);
  // It stands for both logins, so it speaks of neither.
  const { id_token } = (await own.refresh(row, first.refresh_token)).body;
  const { sub, sid, auth_time } = await verified(own, row, id_token);
  expect([sub, sid, auth_time]).toEqual([first.claims.sub, undefined, undefined]);
  await one.endSession({ id_token_hint: id_token });
  expect(await one.isSignedIn()).toBe(true);
  expect(await one.ask({ scope: 'read', registration: '1' })).toHaveProperty('code');
});

it("takes an ID token for no access token, and never signs one with Spring's key", async () => {
  const own = await start({
    database: server.database,
    settings: { PERENNIAL_TOKEN_STORE: 'jwt', PERENNIAL_JWT_KEY: 'shared by everybody' },
  });
  const { id_token: token, claims } = await new Journey(own, app, user).login();
  const api = await startResourceApp('Fastify', { jwt: { issuer: own.url, key: 'shared by everybody' } });
  expect([claims.header.alg, Object.values(claims.header).some(Array.isArray)]).toEqual(['ES256', true]);
  expect([
    await own.isLive(token),
    (await userInfo(own, token)).status,
    (await send(`${api}/api/me`, { headers: bearer(token) })).status,
    (await own.post('/oauth/introspect', app, { token })).body.active,
  ]).toEqual([false, 401, 401, false]);
});

it("answers UserInfo from any origin, and not for a client's own token", async () => {
  const { userinfo_endpoint } = await discover(server);
  const headers = { origin: 'https://anywhere.example', 'access-control-request-headers': 'authorization' };
  const [preflight, refusal] = [
    await send(userinfo_endpoint, { method: 'OPTIONS', headers }),
    await send(userinfo_endpoint, { headers }),
  ];
  expect([
    preflight.headers.get('access-control-allow-headers'),
    refusal.status,
    refusal.headers.get('access-control-allow-origin'),
  ]).toEqual([expect.stringContaining('authorization'), 401, '*']);
  const { body } = await server.token(await server.addClient({ scope: ['openid'] }));
  expect([body.id_token, (await userInfo(server, body.access_token)).status]).toEqual([undefined, 403]);
});

it('gives a new client with the scope openid a token for each login, and checks its addresses', async () => {
  expect([app.token_per_login, (await addApp(server, { token_per_login: false })).token_per_login]).toEqual([
    true,
    false,
  ]);
  expect([app.openid_client, (await addApp(server, { standard_errors: false })).openid_client]).toEqual([
    true,
    false,
  ]);
  for (const input of [
    { backchannel_logout_uri: 'ftp://a/b' },
    { backchannel_logout_uri: 'https://a:b@c/' },
    { post_logout_redirect_uris: ['javascript:x'] },
    { post_logout_redirect_uris: 'https://a/' },
  ])
    expect((await server.admin('POST', '/clients', input)).body.errors).toMatchObject([
      { field: Object.keys(input)[0] },
    ]);
});
