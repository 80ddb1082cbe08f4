import { DEVICE_GRANT } from '../support/api';
import { newKey } from '../support/client-keys';
import { eventually, inParallel, travel } from '../support/helpers';
import { bearer, send } from '../support/http';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { pkce, Visitor } from '../support/visitor';
import { AGENT, API, newVisitor, OTHER_API, startOpen, tokensFor } from './open-server';

let server: TestServer;
beforeAll(async () => {
  server = await startOpen();
});

const register = async (fields = {}, at = server) => (await at.register({ ...AGENT, ...fields })).body;
const metadataOf = async ({ url }) => (await send(`${url}/.well-known/oauth-authorization-server`)).body;

it('is not there by default', async () => {
  const plain = await start({ database: server.database });
  expect([(await plain.register(AGENT)).status, JSON.stringify(await metadataOf(plain))]).toEqual([
    404,
    expect.not.stringMatching(/registration|client_id_metadata/),
  ]);
});

it('gives a client no more than the limits, whatever it asks for', async () => {
  const { status, body: client } = await server.register({
    ...AGENT,
    token_endpoint_auth_method: undefined,
    scope: 'read perennial:admin other',
    grant_types: ['authorization_code', 'implicit', 'password', 'client_credentials', 'refresh_token'],
    ...{
      client_id: 'chosen',
      trusted: true,
      autoapprove: true,
      authorities: ['ROLE_ADMIN'],
      resource_ids: [],
      logo_uri: null,
    },
  });
  expect([status, client]).toEqual([
    201,
    {
      ...AGENT,
      client_id: expect.stringMatching(/^[0-9a-f]{32}$/),
      client_id_issued_at: expect.any(Number),
      client_secret: expect.any(String),
      client_secret_expires_at: 0,
      token_endpoint_auth_method: 'client_secret_basic',
      response_types: ['code'],
      scope: 'read',
    },
  ]);
  expect((await server.admin('GET', `/clients/${client.client_id}`)).body).toMatchObject({
    ...{
      self_registered: true,
      trusted: false,
      autoapprove: false,
      authorities: [],
      resource_ids: [API, OTHER_API],
    },
  });
  const { access_token } = await tokensFor(server, client, { scope: 'read offline_access' });
  const { aud, scope } = (await server.check(access_token)).body;
  expect([aud.sort(), scope]).toEqual([[API, OTHER_API], ['read']]);
  expect([
    (await (await newVisitor(server)).authorize(client.client_id)).$('#error-description').text(),
    (await server.token(client)).body.error,
    (await server.post('/oauth/introspect', client, { token: access_token })).status,
    (await server.post('/oauth/check_token', client, { token: access_token })).status,
    (await send(`${server.url}/oauth/me`, { headers: bearer(access_token) })).status,
  ]).toEqual(['code_challenge is required', 'unauthorized_client', 401, 401, 403]);
});

it.each<any>([
  [{ redirect_uris: undefined }, 'invalid_redirect_uri'],
  [{ redirect_uris: ['http://app.example/cb'] }, 'invalid_redirect_uri'],
  [{ redirect_uris: ['http://localhost.app.example/cb'] }, 'invalid_redirect_uri'],
  [{ redirect_uris: ['javascript:alert(1)'] }, 'invalid_redirect_uri'],
  [{ redirect_uris: ['https://a.example/cb,http://b.example/cb'] }, 'invalid_redirect_uri'],
  [{ redirect_uris: ['https://a.example/cb#x'] }, 'invalid_redirect_uri'],
  [{ redirect_uris: ['cursor://anysphere.cursor/oauth/callback', 'https://a.example/cb'] }, undefined],
  [{ redirect_uris: undefined, grant_types: [DEVICE_GRANT] }, undefined],
  [
    { token_endpoint_auth_method: 'private_key_jwt', jwks: { keys: Array(4).fill(newKey().jwk) } },
    'invalid_client_metadata',
  ],
  [{ grant_types: ['client_credentials'] }, 'invalid_client_metadata'],
  [{ grant_types: 'authorization_code' }, 'invalid_client_metadata'],
  [{ scope: { read: true } }, 'invalid_client_metadata'],
  [{ client_name: 'a'.repeat(81) }, 'invalid_client_metadata'],
  [{ client_name: 'Bank\u202e' }, 'invalid_client_metadata'],
  [{ client_name: { a: 1 } }, 'invalid_client_metadata'],
  [{ token_endpoint_auth_method: 'client_secret_jwt' }, 'invalid_client_metadata'],
  [{ token_endpoint_auth_method: 'private_key_jwt' }, 'invalid_client_metadata'],
  [
    { token_endpoint_auth_method: 'private_key_jwt', jwks_uri: 'http://127.0.0.1:1/jwks' },
    'invalid_client_metadata',
  ],
])('answers %j with %s', async (fields, error) => {
  expect((await register(fields)).error).toBe(error);
});

it('registers a client with a key, which is told no secret', async () => {
  const key = newKey();
  const client = await register({ token_endpoint_auth_method: 'private_key_jwt', jwks: key.jwks });
  const tokens = await tokensFor(server, client, {}, await key.assert(client.client_id, server.url));
  expect([
    client.client_secret,
    await server.isLive(tokens.access_token),
    (await tokensFor(server, client)).error,
  ]).toEqual([undefined, true, 'invalid_client']);
});

it("gives a stranger neither the user's attributes nor a JWT of Spring's key", async () => {
  const own = await startOpen({ PERENNIAL_TOKEN_ATTRIBUTES: 'email', PERENNIAL_JWT_KEY: 'a shared secret' });
  const [client, { challenge, code_verifier }] = [await register({}, own), pkce()];
  const visitor = await new Visitor(own.url).signIn(
    await own.addUser({ attributes: { email: 'a@example.com' } }),
  );
  const { body } = await own.redeem(client, (await visitor.approve(client.client_id, challenge)).code, {
    code_verifier,
  });
  expect([
    body.email,
    body.access_token.includes('.'),
    (await own.check(body.access_token)).body.email,
  ]).toEqual([undefined, false, 'a@example.com']);
});

it("starts no program of a stranger's choice for an error", async () => {
  const { client_id } = await register({ redirect_uris: ['some-program:/run'] });
  const visitor = await newVisitor(server);
  expect(await visitor.authorize(client_id)).toMatchObject({ status: 400, location: null });
  const page = await visitor.authorize(client_id, { ...pkce().challenge, resource: API });
  expect([page.$('#resources').text(), (await visitor.submit(page, { decision: 'deny' })).location]).toEqual([
    `At ${API}`,
    expect.stringMatching(/^some-program:.*access_denied/),
  ]);
});

it("throttles a stranger's wrong assertions", async () => {
  const own = await startOpen({ PERENNIAL_MAX_FAILURES: '1' });
  const client = await register({ token_endpoint_auth_method: 'private_key_jwt', jwks: newKey().jwks }, own);
  const [wrong, statuses] = [await newKey().assert(client.client_id, own.url), []];
  for (let count = 0; count < 11; count++) statuses.push((await own.token(client, wrong)).status);
  expect(statuses).toEqual([...Array(10).fill(401), 429]);
});

it('gives the place of an abandoned client to a new one', async () => {
  const capped = await startOpen({ PERENNIAL_REGISTRATION_MAX_CLIENTS: '2' });
  const [used] = [await register({}, capped), await register({}, capped)];
  await tokensFor(capped, used);
  travel(3601);
  const [next, last] = [await register({}, capped), await register({}, capped)];
  expect([
    last.error,
    (await capped.listAll('/clients?self_registered=true')).map(({ client_id }) => client_id),
  ]).toEqual(['too_many_requests', [used.client_id, next.client_id].sort()]);
});

it('marks it as unverified, shows its host and its name as text, and asks each time', async () => {
  const { client_id } = await register({
    client_name: '<b>Bank</b>',
    redirect_uris: ['https://bank.example@evil.example/cb'],
  });
  const [visitor, { challenge }] = [await newVisitor(server), pkce()];
  await visitor.approve(client_id, challenge);
  const { $ } = await visitor.authorize(client_id, challenge);
  expect([$('h1').text(), $('#unverified').length]).toEqual([
    '“<b>Bank</b>” (unverified, evil.example) is asking for access',
    1,
  ]);
});

it('holds a client to the limits of today, whatever its row says', async () => {
  const client = await register();
  const { refresh_token } = await tokensFor(server, client);
  await server.database.query(
    "UPDATE oauth_client_details SET trusted = 1, authorities = 'ROLE_ADMIN' WHERE client_id = ?",
    [client.client_id],
  );
  const narrower = await startOpen(
    {
      PERENNIAL_REGISTRATION: 'off',
      PERENNIAL_REGISTRATION_SCOPES: 'read',
      PERENNIAL_REGISTRATION_RESOURCES: API,
    },
    server.database,
  );
  const { body } = await narrower.refresh(client, refresh_token);
  const reader = await server.addClient();
  expect((await server.post('/oauth/introspect', reader, { token: body.access_token })).body).toMatchObject({
    scope: 'read',
    aud: [API],
    client_authorities: [],
  });
  const closed = await startOpen({ PERENNIAL_REGISTRATION_RESOURCES: '' }, server.database);
  expect([
    (await closed.refresh(client, body.refresh_token)).status,
    (await closed.register(AGENT)).body.error_description,
  ]).toEqual([401, expect.stringMatching(/no resources/)]);
});

it('lets admins filter and archive them, and trust one only by vouching for it', async () => {
  const [client, own] = [await register(), await server.addClient()];
  const path = `/clients/${client.client_id}`;
  const listed = async (flag) =>
    (await server.listAll(`/clients?self_registered=${flag}`)).map(({ client_id }) => client_id);
  const ofThese = (ids) => ids.filter((id) => [client.client_id, own.client_id].includes(id));
  expect([ofThese(await listed(true)), ofThese(await listed(false))]).toEqual([
    [client.client_id],
    [own.client_id],
  ]);
  expect((await server.admin('PATCH', path, { trusted: true })).status).toBe(400);
  expect((await server.admin('PATCH', path, { trusted: true, self_registered: false })).status).toBe(200);
  const other = await register();
  const { access_token } = await tokensFor(server, other);
  await server.admin('DELETE', `/clients/${other.client_id}`);
  expect(await server.isLive(access_token)).toBe(false);
});

it('limits the rate of an address', async () => {
  const limited = await startOpen({ PERENNIAL_REGISTRATION_RATE: '3' });
  const statuses = [];
  for (let count = 0; count < 4; count++) statuses.push((await limited.register(AGENT)).status);
  travel(16 * 60);
  expect([...statuses, (await limited.register(AGENT)).status]).toEqual([201, 201, 201, 429, 201]);
});

it('caps their number, and purges those that got no token', async () => {
  const capped = await startOpen({
    PERENNIAL_REGISTRATION_MAX_CLIENTS: '4',
    PERENNIAL_PURGE_INTERVAL_SECONDS: '1',
  });
  const answers = await inParallel(8, () => capped.register(AGENT));
  expect(answers.map(({ status }) => status).sort()).toEqual([201, 201, 201, 201, 429, 429, 429, 429]);
  const [used, vouched, archived, unused] = answers
    .filter(({ status }) => status === 201)
    .map(({ body }) => body);
  await tokensFor(capped, used);
  await capped.admin('PATCH', `/clients/${vouched.client_id}`, { self_registered: false });
  await capped.admin('DELETE', `/clients/${archived.client_id}`);
  const statuses = async () => {
    const found = [];
    for (const { client_id } of [used, vouched, archived, unused])
      found.push((await capped.admin('GET', `/clients/${client_id}`)).status);
    return found;
  };
  expect(await statuses()).toEqual([200, 200, 200, 200]);
  travel(86_401);
  await eventually(async () => expect(await statuses()).toEqual([200, 200, 200, 404]));
  expect((await capped.register(AGENT)).status).toBe(201);
  travel(121 * 86_400);
  await eventually(async () => expect(await statuses()).toEqual([404, 200, 200, 404]));
  await capped.close();
});

it("needs an admin's token in that mode, for as many clients as it was made for", async () => {
  const guarded = await startOpen({ PERENNIAL_REGISTRATION: 'token' }, server.database);
  const make = async (terms) => (await guarded.admin('POST', '/registration-tokens', terms)).body;
  const [twice, brief, ended] = [
    await make({ uses: 2, description: 'CI' }),
    await make({ expires_in: 60 }),
    await make(undefined),
  ];
  await guarded.admin('DELETE', `/registration-tokens/${ended.id}`);
  expect((await guarded.register({}, bearer(twice.token))).status).toBe(400);
  travel(61);
  expect(await guarded.listAll('/registration-tokens')).toEqual([{ ...twice, token: undefined }]);
  for (const headers of [{}, bearer(twice.id), bearer(brief.token), bearer(ended.token)])
    expect((await guarded.register(AGENT, headers)).status).toBe(401);
  const answers = await inParallel(5, () => guarded.register(AGENT, bearer(twice.token)));
  expect(answers.map(({ status }) => status).sort()).toEqual([201, 201, 401, 401, 401]);
  expect([
    (await metadataOf(guarded)).client_id_metadata_document_supported,
    JSON.stringify(await guarded.listAll('/audit')),
  ]).toEqual([undefined, expect.not.stringContaining(twice.token)]);
});

it.each([
  [{ PERENNIAL_REGISTRATION_SCOPES: 'read,perennial:admin:read' }, 'must not have an admin scope'],
  [{ PERENNIAL_REGISTRATION_SCOPES: 'read write' }, 'separated by commas'],
  [{ PERENNIAL_REGISTRATION_RESOURCES: 'perennial-admin-api' }, 'must not have the admin API'],
])('does not start with %j', async (settings, message) => {
  await expect(startOpen(settings, server.database)).rejects.toThrow(message);
});
