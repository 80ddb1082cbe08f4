import { ADMIN } from '../support/api';
import { eventually } from '../support/helpers';
import { bearer, send } from '../support/http';
import { cli } from '../support/process';
import { start } from '../support/server';
import type { TestServer } from '../support/server';

const ADMIN_SCOPE = 'perennial:admin';

let server: TestServer;
beforeAll(async () => {
  server = await start();
});

const statusWith = async (token: string) =>
  (await send(`${server.url}/admin/clients`, { headers: bearer(token) })).status;

it('guards every route in the OpenAPI document', async () => {
  const { paths } = (await send(`${server.url}/docs-json`)).body;
  const plain = (await server.token(await server.addClient())).body.access_token;
  const [read, admin] = [
    (await server.token(ADMIN, { scope: `${ADMIN_SCOPE}:read` })).body.access_token,
    (await server.token(ADMIN, { scope: ADMIN_SCOPE })).body.access_token,
  ];
  const operations = Object.entries<any>(paths).flatMap(([path, methods]) =>
    Object.entries<any>(methods).map(([method, operation]) => ({
      path,
      method: method.toUpperCase(),
      operation,
    })),
  );
  expect(operations.length).toBeGreaterThanOrEqual(37);

  for (const { path, method, operation } of operations) {
    const call = (token?: string) =>
      send(server.url + path.replace(/\{\w+\}/g, 'absent'), { method, headers: token ? bearer(token) : {} });
    const [none, asPlain, asReader, asAdmin] = [
      await call(),
      await call(plain),
      await call(read),
      await call(admin),
    ];
    // With no body and made-up ids, what an admin gets follows from the route alone.
    const success = Number(Object.keys(operation.responses)[0]);
    const needsInput = path !== '/admin/clients' && method !== 'GET';
    const allowed = path.includes('{') ? 404 : needsInput ? 400 : success;
    expect([method, path, none.status, asPlain.status, asReader.status, asAdmin.status]).toEqual([
      method,
      path,
      401,
      403,
      method === 'GET' ? allowed : 403,
      allowed,
    ]);
    expect(Object.keys(operation.responses)).toContain(String(allowed));
    expect([operation.summary, operation.security.length]).toEqual([expect.any(String), 2]);
    for (const refusal of [none, asPlain]) {
      expect([
        refusal.headers.get('content-type'),
        refusal.headers.get('www-authenticate'),
        refusal.body.status,
      ]).toEqual([
        expect.stringMatching(/^application\/problem\+json/),
        expect.stringMatching(/^Bearer /),
        refusal.status,
      ]);
    }
  }
});

it('takes the token from the header only, and reads no body without one', async () => {
  const { access_token } = (await server.token(ADMIN)).body;
  const answers = [
    await send(`${server.url}/admin/clients?access_token=${access_token}`),
    await send(`${server.url}/admin/clients`, {
      method: 'POST',
      body: new URLSearchParams({ access_token }),
    }),
    await send(`${server.url}/admin/clients`, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: '{broken',
    }),
  ];
  expect(answers.map(({ status }) => status)).toEqual([401, 401, 401]);
});

it('keeps out a client whose blank scope let it ask for the admin scope', async () => {
  const { body } = await server.token(await server.addClient({ scope: [] }), { scope: ADMIN_SCOPE });
  expect([body.scope, await statusWith(body.access_token)]).toEqual([ADMIN_SCOPE, 403]);
});

it("counts the scope only while the client's row names it, on every instance", async () => {
  const client = await server.addClient({ scope: [ADMIN_SCOPE] });
  const { access_token } = (await server.token(client)).body;
  const other = await start({ database: server.database });
  const statusOnOther = async () =>
    (await send(`${other.url}/admin/clients`, { headers: bearer(access_token) })).status;
  expect([await statusWith(access_token), await statusOnOther()]).toEqual([200, 200]);
  await server.admin('PATCH', `/clients/${client.client_id}`, { scope: [] });
  expect(await statusWith(access_token)).toBe(403);
  await eventually(async () => expect(await statusOnOther()).toBe(403));
});

it("counts it on a user's token only while the user is an admin", async () => {
  const user = await server.addUser({ authorities: ['PERENNIAL_ADMIN'] });
  const { access_token } = (
    await server.login(await server.addClient({ public: true, scope: [ADMIN_SCOPE] }), user)
  ).body;
  expect(await statusWith(access_token)).toBe(200);
  await server.admin('PATCH', `/users/${user.username}`, { authorities: [] });
  expect(await statusWith(access_token)).toBe(403);
});

describe('the last admin client', () => {
  let alone: TestServer;
  beforeAll(async () => {
    alone = await start();
  });

  it.each<any>([
    ['DELETE', ''],
    ['DELETE', '?permanent=true'],
    ['PATCH', '', { archived: true }],
    ['PATCH', '', { scope: ['perennial:admin:read'] }],
    ['PATCH', '', { authorized_grant_types: ['password'] }],
    ['PUT', '', {}],
  ])('survives %s %s %j', async (...[method, query, body]) => {
    expect((await alone.admin(method, `/clients/perennial-admin${query}`, body)).status).toBe(409);
  });

  it('survives two admins removing each other at once', async () => {
    const second = await alone.addClient({ scope: [ADMIN_SCOPE] });
    await Promise.all(
      [second, ADMIN].map(({ client_id }) =>
        alone.admin('PATCH', `/clients/${client_id}`, { authorized_grant_types: ['password'] }),
      ),
    );
    expect([(await alone.token(second)).status, (await alone.token(ADMIN)).status].sort()).toEqual([
      200, 400,
    ]);
  });

  it('is restored from the command line', async () => {
    await alone.database.query(
      "UPDATE oauth_client_details SET archived = 1, scope = 'read', client_secret = 'lost' WHERE client_id = 'perennial-admin'",
    );
    const { stdout } = await cli(alone.database, ['admin', 'client'], {
      PERENNIAL_ADMIN_CLIENT_SECRET: undefined,
    });
    const client_secret = /client_secret: (\S+)/.exec(stdout)![1];
    await eventually(async () =>
      expect((await alone.token({ ...ADMIN, client_secret })).body.scope).toBe(
        'read perennial:admin perennial:admin:read',
      ),
    );
  });
});
