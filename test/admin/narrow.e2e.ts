import { parse } from 'yaml';
import { ADMIN } from '../support/api';
import { basic, bearer, send } from '../support/http';
import { cli } from '../support/process';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { snapshot } from '../support/database';
import { pkce, Visitor } from '../support/visitor';

const [USERS, CLIENTS, METRICS] = ['perennial:users', 'perennial:clients', 'perennial:metrics'];
const ADMIN_SCOPES = ['perennial:admin', 'perennial:admin:read', USERS, CLIENTS, METRICS];
const ADMIN_AUTHORITIES = ['PERENNIAL_ADMIN', 'PERENNIAL_USERS', 'PERENNIAL_CLIENTS', 'PERENNIAL_METRICS'];

const SPRING_KEY = 'a secret that Spring and its services share';

let server: TestServer;
const tokens: Record<string, string> = {};
beforeAll(async () => {
  server = await start({
    settings: {
      PERENNIAL_CONSOLE: 'true',
      PERENNIAL_JWT_KEY: SPRING_KEY,
      PERENNIAL_JWT_KEY_CLIENTS: 'gateway',
    },
  });
  for (const scope of [USERS, CLIENTS, METRICS])
    tokens[scope] = (await server.token(await server.addClient({ scope: [scope] }))).body.access_token;
});

const callWith = (token: string, method: string, path: string, body?: unknown, on = server) =>
  send(on.url + path, { method, headers: bearer(token), body: body ? JSON.stringify(body) : undefined });
const as = (scope: string, method: string, path: string, body?: unknown) =>
  callWith(tokens[scope], method, `/admin${path}`, body);
const state = () =>
  snapshot(server.database, {
    oauth_client_details: '*',
    perennial_users: '*',
    perennial_scopes: '*',
    perennial_audit: '*',
  });

it('lets each scope into its own routes and no other, as the OpenAPI document says', async () => {
  const { paths } = (await send(`${server.url}/docs-json`)).body;
  const reached = { [USERS]: new Set(), [CLIENTS]: new Set(), [METRICS]: new Set() };
  for (const [path, methods] of Object.entries<any>(paths).filter(([path]) => path.startsWith('/admin/')))
    for (const [method, { security, description }] of Object.entries<any>(methods))
      for (const scope of [USERS, CLIENTS, METRICS]) {
        const { headers } = await callWith(
          tokens[scope],
          method.toUpperCase(),
          path.replace(/\{\w+\}/g, 'absent'),
        );
        const isIn = !headers.has('www-authenticate');
        const isDeclared = security.some(({ oauth2 }) => oauth2?.[0] === scope);
        expect([method, path, scope, isDeclared, description.includes(scope)]).toEqual([
          method,
          path,
          scope,
          isIn,
          isIn,
        ]);
        if (isIn) reached[scope].add(path.split('/')[2]);
      }
  const listed = (scope: string) => [...reached[scope]].sort().join(' ');
  expect(listed(METRICS)).toBe('events me');
  expect(listed(USERS)).toBe('audit authorities client-names events me tokens user-export users');
  expect(listed(CLIENTS)).toBe(
    'apply client-names clients events grant-types me overview registration registration-tokens scopes',
  );
});

it('gives the metrics to their own scope and to the full ones', async () => {
  const reader = (await server.token(ADMIN, { scope: 'perennial:admin:read' })).body.access_token;
  const statuses = [];
  for (const token of [tokens[METRICS], reader, tokens[USERS], tokens[CLIENTS]])
    statuses.push((await callWith(token, 'GET', '/metrics')).status);
  expect(statuses).toEqual([200, 200, 403, 403]);
});

it('treats them as admin scopes: opaque, for the admin API, and never for a blank registration', async () => {
  const blank = await server.addClient({ scope: [] });
  for (const scope of [USERS, CLIENTS, METRICS]) {
    expect(tokens[scope]).not.toContain('.');
    expect((await server.check(tokens[scope])).body.aud).toEqual(['perennial-admin-api']);
    expect((await server.token(blank, { scope })).body.error).toBe('invalid_scope');
  }
});

it('declares every ETag and Location that it sends', async () => {
  const { paths } = (await send(`${server.url}/docs-json`)).body;
  const calls: [string, string, object?][] = [
    ['post', '/clients', { client_id: 'tagged' }],
    ['get', '/clients'],
    ...['get', 'patch', 'put'].map((method): any => [
      method,
      '/clients/{id}',
      method === 'get' ? undefined : {},
    ]),
    ['post', '/clients/{id}/secret'],
    ['post', '/clients/{id}/restore'],
    ['post', '/users', { username: 'tagged', password: 'correct horse' }],
    ...['get', 'patch', 'put'].map((method): any => [
      method,
      '/users/{username}',
      method === 'get' ? undefined : {},
    ]),
    ['put', '/scopes/{name}', { description: { en: 'Be tagged' } }],
    ['get', '/scopes/{name}'],
  ];
  for (const [method, path, body] of calls) {
    const { status, headers } = await server.admin(
      method.toUpperCase(),
      path.replace(/\{\w+\}/, 'tagged'),
      body,
    );
    const declared = Object.keys(paths[`/admin${path}`][method].responses[status].headers ?? {});
    expect([method, path, declared]).toEqual([
      method,
      path,
      ['ETag', 'Location'].filter((name) => headers.has(name)),
    ]);
    if (headers.has('location')) expect(headers.get('location')).toBe(`/admin${path}/tagged`);
  }
});

describe(USERS, () => {
  const endings = (name: string): [string, string][] =>
    [
      ...['/sessions', '/lock', '/second-factor', '/apps/shop', '/sessions/any'].map(
        (part) => `/users/${encodeURIComponent(name)}${part}`,
      ),
      `/tokens?user_name=${encodeURIComponent(name)}`,
    ].map((path) => ['DELETE', path]);

  it('does the work of a helpdesk', async () => {
    const user = { username: 'carol', password: 'correct horse', authorities: ['ROLE_USER'] };
    const client = await server.addClient();
    expect((await as(USERS, 'POST', '/users', user)).status).toBe(201);
    expect((await as(USERS, 'PATCH', '/users/carol', { password: 'battery staple' })).status).toBe(200);
    const { access_token } = (await server.login(client, { ...user, password: 'battery staple' })).body;
    expect((await as(USERS, 'DELETE', '/users/carol/lock')).status).toBe(204);
    expect((await as(USERS, 'DELETE', '/tokens?user_name=carol')).status).toBe(200);
    expect(await server.isLive(access_token)).toBe(false);
    expect((await as(USERS, 'GET', '/audit?user_name=carol')).body.items.map(({ action }) => action)).toEqual(
      expect.arrayContaining(['user.create', 'user.update', 'tokens.revoke']),
    );
    expect((await as(USERS, 'DELETE', '/users/carol')).status).toBe(204);
  });

  it.each(ADMIN_AUTHORITIES)('cannot touch a user with %s, enabled or not', async (authority) => {
    const admins = [
      await server.addUser({ authorities: [authority] }),
      await server.addUser({ authorities: [authority], enabled: false }),
    ];
    const visitor = await new Visitor(server.url).signIn(admins[0]);
    const before = await state();
    for (const { username } of admins)
      for (const [method, path, body] of [
        ['PATCH', `/users/${username}`, { password: 'taken over' }],
        ['PATCH', `/users/${username}`, { authorities: [] }],
        ['PATCH', `/users/${username}`, { attributes: { email: 'helpdesk@example.com' } }],
        ['PUT', `/users/${username}`, { enabled: true }],
        ['DELETE', `/users/${username}`],
        ...endings(username),
      ] as [string, string, object?][])
        expect([method, path, (await as(USERS, method, path, body)).status]).toEqual([method, path, 403]);
    expect(await state()).toEqual(before);
    expect((await visitor.request('/account')).status).toBe(200);
  });

  it.each([...ADMIN_AUTHORITIES, 'perennial_admin', 'ＰERENNIAL_ADMIN', 'ROLE_USER，PERENNIAL_ADMIN'])(
    'cannot grant %s',
    async (authority) => {
      const { username } = await server.addUser();
      const before = await state();
      const answers = [
        await as(USERS, 'POST', '/users', {
          username: 'new',
          password: 'correct horse',
          authorities: [authority],
        }),
        await as(USERS, 'PATCH', `/users/${username}`, { authorities: `ROLE_USER, ${authority}` }),
        await as(USERS, 'PUT', `/users/${username}`, { authorities: [authority] }),
      ];
      expect(answers.map(({ status }) => status)).toEqual([403, 403, 403]);
      expect(await state()).toEqual(before);
    },
  );

  it("cannot release an admin's lock by way of a like name, which shares the count", async () => {
    await server.addUser({ username: 'root', authorities: ['PERENNIAL_ADMIN'] });
    await server.addUser({ username: 'RÖÖT' });
    for (const [method, path] of endings('RÖÖT'))
      expect([path, (await as(USERS, method, path)).status]).toEqual([path, 403]);
  });

  it('sees and ends only what is about one user', async () => {
    const statuses = [];
    for (const [method, path] of [
      ['GET', '/audit'],
      ['GET', '/events?format=csv'],
      ['GET', '/events/users'],
      ['GET', `/audit?client_id=${ADMIN.client_id}`],
      ['DELETE', `/tokens?client_id=${ADMIN.client_id}`],
    ])
      statuses.push((await as(USERS, method, path)).status);
    expect(statuses).toEqual([403, 403, 403, 403, 403]);
    expect((await as(USERS, 'GET', '/events?user_name=carol')).status).toBe(200);
    expect((await as(METRICS, 'GET', '/events?user_name=carol')).status).toBe(403);
  });

  it('keeps off the admins of the user queries, in any spelling, and off those who are gone', async () => {
    await server.database.script(`
      CREATE TABLE staff (name VARCHAR(50), role VARCHAR(50));
      INSERT INTO staff VALUES ('boss', 'PERENNIAL_ADMIN'), ('clerk', 'ROLE_USER')`);
    const other = await start({
      database: server.database,
      settings: {
        PERENNIAL_USER_QUERY: "SELECT :username, '{noop}secret', 1 FROM staff WHERE name = LOWER(:username)",
        PERENNIAL_USER_AUTHORITIES_QUERY: 'SELECT name, role FROM staff WHERE name = :username',
      },
    });
    const statusFor = async (name: string) =>
      (await callWith(tokens[USERS], 'DELETE', `/admin/tokens?user_name=${name}`, undefined, other)).status;
    expect([
      await statusFor('boss'),
      await statusFor('BOSS'),
      await statusFor('gone'),
      await statusFor('clerk'),
    ]).toEqual([403, 403, 404, 200]);
  });
});

describe(`${USERS}, where users go by the login`, () => {
  const serverWith = (condition: string, sources: string) =>
    start({
      database: server.database,
      settings: {
        PERENNIAL_USER_SOURCES: sources,
        PERENNIAL_USER_QUERY: `SELECT name, '{noop}secret', 1 FROM members WHERE name = :username AND ${condition}`,
        PERENNIAL_USER_AUTHORITIES_QUERY: `SELECT name, role FROM members WHERE name = :username AND ${condition}`,
      },
    });
  const statusOn = async (on: TestServer, method: string, path: string, body?: object) =>
    (await callWith(tokens[USERS], method, `/admin${path}`, body, on)).status;
  beforeAll(async () => {
    await server.addClient({ client_id: 'shop' });
    await server.addUser({ username: 'twin' });
    await server.database.script(`
      CREATE TABLE members (name VARCHAR(50), app VARCHAR(50), role VARCHAR(50));
      INSERT INTO members VALUES ('dora', 'perennial-console', 'PERENNIAL_ADMIN'), ('dora', 'shop', 'SHOPPER'), ('ed', 'shop', 'SHOPPER'),
        ('chief', 'perennial-console', 'PERENNIAL_ADMIN'), ('twin', 'perennial-console', 'PERENNIAL_ADMIN')`);
  });

  it('keeps off one who is an admin in the console alone, and off a built-in user of their name', async () => {
    const on = await serverWith('app = :client_id', 'query,built_in');
    expect([
      await statusOn(on, 'DELETE', '/users/dora/lock'),
      await statusOn(on, 'DELETE', '/users/dora/second-factor'),
      await statusOn(on, 'DELETE', '/tokens?user_name=dora'),
      await statusOn(on, 'PATCH', '/users/twin', { password: 'another horse' }),
      await statusOn(on, 'DELETE', '/users/twin'),
      await statusOn(on, 'POST', '/users', { username: 'chief', password: 'correct horse' }),
      await statusOn(on, 'DELETE', '/users/ed/lock'),
    ]).toEqual([403, 403, 403, 403, 403, 409, 204]);
  });

  it('releases no lock that an admin of another tenant may share', async () => {
    const on = await serverWith('app = :param.tenant', 'query');
    const inShop = `?login_context=${encodeURIComponent('param.tenant=shop')}`;
    expect([
      await statusOn(on, 'DELETE', `/users/dora/lock${inShop}`),
      await statusOn(on, 'DELETE', `/users/ed/sessions${inShop}`),
    ]).toEqual([403, 200]);
  });
});

describe(CLIENTS, () => {
  it.each(['made', 'rotated'])('keeps a client that it has %s from ever becoming an admin', async (how) => {
    const { client_id } =
      how === 'made'
        ? (await as(CLIENTS, 'POST', '/clients', { scope: 'read' })).body
        : await server.addClient();
    if (how === 'rotated') await as(CLIENTS, 'POST', `/clients/${client_id}/secret`);
    await server.admin('POST', `/clients/${client_id}/secret`, { end_tokens: false });
    await server.admin('POST', '/apply', { clients: [{ client_id, scope: ['write'] }] });
    const promoted = { client_id, scope: ['perennial:admin'] };
    const promote = async () =>
      [
        await server.admin('POST', '/apply', { clients: [promoted] }),
        await server.admin('POST', '/clients/import', [promoted]),
        await server.admin('PATCH', `/clients/${client_id}`, promoted),
      ].map(({ status }) => status);
    expect(await promote()).toEqual([409, 409, 409]);
    await server.admin('DELETE', `/clients/${client_id}?permanent=true`);
    expect(await promote()).toEqual([200, 200, 200]);
  });

  it('can apply what it exports', async () => {
    await server.addClient({ authorities: ['${odd}'] });
    await server.admin('PUT', `/scopes/${METRICS}`, { description: { en: 'Count' } });
    const { text } = await as(CLIENTS, 'GET', '/apply');
    const { body } = await as(CLIENTS, 'POST', '/apply?dry_run=true', parse(text));
    expect([body.differences, body.unchanged.length > 0]).toEqual([[], true]);
  });

  it('gives no hash that would hold up logins', async () => {
    const statusWith = async (client_secret_hash: string) =>
      (
        await as(CLIENTS, 'POST', '/clients/import?dry_run=true', [
          { client_id: 'hashed', client_secret_hash },
        ])
      ).status;
    const rest = `${'a'.repeat(21)}e${'a'.repeat(31)}`;
    expect([
      await statusWith(`{bcrypt}$2a$12$${rest}`),
      await statusWith(`$2a$31$${rest}`),
      await statusWith('{argon2}$argon2id$v=19$m=4000000,t=99,p=1$c2FsdA$aGFzaA'),
    ]).toEqual([200, 403, 403]);
  });

  it('cannot prepare a client that the command line will make an admin again', async () => {
    const own = await start();
    await cli(own.database, ['admin', 'client', '--id', 'spare']);
    const { access_token } = (await own.token(await own.addClient({ scope: [CLIENTS] }))).body;
    const prepare = async (client_id: string) => {
      const fields = { client_id, scope: ['read'], trusted: true, authorized_grant_types: ['implicit'] };
      return (await callWith(access_token, 'POST', '/admin/clients/import', [fields], own)).status;
    };
    await own.admin('PATCH', '/clients/spare', { scope: ['read'] });
    expect(await prepare('spare')).toBe(200);
    expect((await cli(own.database, ['admin', 'client', '--id', 'spare'])).stderr).toContain(
      'A narrow admin has set up',
    );
    await own.admin('DELETE', `/clients/${ADMIN.client_id}?permanent=true`);
    expect([await prepare(ADMIN.client_id), await prepare('Perennial-Admin')]).toEqual([403, 403]);
  });

  it('registers, changes and removes ordinary clients', async () => {
    const { body } = await as(CLIENTS, 'POST', '/clients', {
      scope: 'read',
      authorized_grant_types: 'client_credentials',
    });
    expect((await server.token(body)).status).toBe(200);
    const statuses = [
      await as(CLIENTS, 'PATCH', `/clients/${body.client_id}`, { scope: 'write' }),
      await as(CLIENTS, 'POST', `/clients/${body.client_id}/secret`, { overlap_seconds: 60 }),
      await as(CLIENTS, 'PUT', '/scopes/write', { description: { en: 'Write' } }),
      await as(CLIENTS, 'DELETE', `/clients/${body.client_id}?permanent=true`),
    ].map(({ status }) => status);
    expect(statuses).toEqual([200, 200, 200, 204]);
  });

  it.each(ADMIN_SCOPES)('can neither touch a client with %s nor give one that scope', async (scope) => {
    const [active, archived, plain] = [
      await server.addClient({ scope: ['read', scope] }),
      await server.addClient({ scope: [scope], archived: true }),
      await server.addClient(),
    ];
    const before = await state();
    const touching = ({ client_id, client_secret }) => [
      ['PATCH', `/clients/${client_id}`, { web_server_redirect_uri: ['https://mine.example/cb'] }],
      ['PATCH', `/clients/${client_id}`, { scope: ['read'] }],
      ['PUT', `/clients/${client_id}`, { client_secret: 'mine' }],
      ['POST', `/clients/${client_id}/secret`, { end_tokens: true }],
      ['DELETE', `/clients/${client_id}/secret/previous`],
      ['POST', `/clients/${client_id}/restore`],
      ['DELETE', `/clients/${client_id}`],
      ['DELETE', `/clients/${client_id}?permanent=true`],
      ['POST', '/clients/import', [{ client_id, client_secret }]],
      ['POST', '/clients/import?dry_run=true', [{ client_id, client_secret: 'a guess' }]],
    ];
    for (const [method, path, body] of [
      ...touching(active),
      ...touching(archived),
      ['POST', '/clients', { scope: [scope] }],
      ['POST', '/clients', { authorities: ['PERENNIAL_ADMIN'] }],
      ['PATCH', `/clients/${plain.client_id}`, { scope: `read,${scope}` }],
      ['POST', '/clients/import', [{ client_id: 'mine', scope: [scope] }]],
      ['POST', '/clients/import', [{ client_id: 'mine', scope: [`${scope} `] }]],
      ['PUT', `/scopes/${scope}`, { description: { en: 'Say hello' } }],
    ] as [string, string, object?][])
      expect([method, path, body, (await as(CLIENTS, method, path, body)).status]).toEqual([
        method,
        path,
        body,
        403,
      ]);
    expect(await state()).toEqual(before);
  });

  it("cannot take the place of a client that is given Spring's key", async () => {
    expect((await as(CLIENTS, 'POST', '/clients', { client_id: 'gateway' })).status).toBe(403);
    const [gateway, later] = [
      await server.addClient({ client_id: 'gateway' }),
      (await as(CLIENTS, 'POST', '/clients', {})).body,
    ];
    const settings = {
      PERENNIAL_JWT_KEY: SPRING_KEY,
      PERENNIAL_JWT_KEY_CLIENTS: `gateway,${later.client_id}`,
    };
    const { url } = await start({ database: server.database, settings });
    const keyStatus = async ({ client_id, client_secret }) =>
      (await send(`${url}/oauth/token_key`, { headers: { authorization: basic(client_id, client_secret) } }))
        .status;
    expect([await keyStatus(gateway), await keyStatus(later)]).toEqual([200, 403]);
    expect((await as(CLIENTS, 'POST', '/clients/gateway/secret')).status).toBe(403);
  });
});

describe('for a user', () => {
  async function consoleToken(user) {
    const { code_verifier, challenge } = pkce();
    const { code } = await (
      await new Visitor(server.url).signIn(user)
    ).approve('perennial-console', challenge);
    return (await server.redeem({ client_id: 'perennial-console' }, code, { code_verifier })).body
      .access_token;
  }
  const scopesOf = async (token: string) => (await callWith(token, 'GET', '/admin/me')).body.scope;

  it.each([
    [['PERENNIAL_USERS'], [USERS]],
    [
      ['PERENNIAL_CLIENTS', 'PERENNIAL_METRICS'],
      [CLIENTS, METRICS],
    ],
    [['PERENNIAL_ADMIN'], ['perennial:admin', USERS, CLIENTS, METRICS]],
  ])('the console gives %j the scopes %j', async (authorities, scopes) => {
    expect(await scopesOf(await consoleToken(await server.addUser({ authorities })))).toEqual(scopes);
  });

  it('a token is narrowed at once with its user, and does not grow with them', async () => {
    const user = await server.addUser({ authorities: ['PERENNIAL_ADMIN'] });
    const wasFull = await consoleToken(user);
    await server.admin('PATCH', `/users/${user.username}`, { authorities: ['PERENNIAL_USERS'] });
    const promote = { authorities: ['PERENNIAL_ADMIN'] };
    expect([
      await scopesOf(wasFull),
      (await callWith(wasFull, 'GET', '/admin/clients')).body.detail,
      (await callWith(wasFull, 'PATCH', `/admin/users/${user.username}`, promote)).status,
    ]).toEqual([[USERS], 'The user lacks the authority PERENNIAL_CLIENTS', 403]);

    const client = await server.addClient({ scope: ADMIN_SCOPES });
    const { access_token, refresh_token } = (await server.login(client, user)).body;
    await server.admin('PATCH', `/users/${user.username}`, promote);
    expect(await scopesOf(access_token)).toEqual([USERS]);
    expect((await server.refresh(client, refresh_token)).body.scope).toBe(USERS);
  });

  it('a narrow admin needs a second factor where admins do', async () => {
    const strict = await start({
      database: server.database,
      settings: { PERENNIAL_REQUIRE_SECOND_FACTOR: 'admins' },
    });
    const client = await server.addClient();
    const statusOf = async (authorities: string[]) =>
      (await strict.login(client, await server.addUser({ authorities }))).status;
    expect([await statusOf(['PERENNIAL_USERS']), await statusOf(['ROLE_USER'])]).toEqual([400, 200]);
  });
});
