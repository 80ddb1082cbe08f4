import { text as textOf } from 'node:stream/consumers';
import { parse } from 'yaml';
import { ADMIN } from '../support/api';
import { snapshot } from '../support/database';
import { inParallel } from '../support/helpers';
import { bearer, send } from '../support/http';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { stubServer } from '../support/stub-server';
import { addIdentity, CORP, makeDependOn } from './stored';

let server: TestServer;
beforeAll(async () => {
  server = await start();
});

const add = (id: string, fields: object = {}) =>
  server.admin('POST', '/upstreams', { id, ...CORP, ...fields });

it('creates, reads, replaces, patches and deletes one', async () => {
  const created = await add('corp');
  expect([created.status, created.body]).toEqual([
    201,
    {
      id: 'corp',
      name: 'corp',
      type: 'oidc',
      issuer: CORP.issuer,
      client_id: 'perennial',
      allowed_domains: ['example.test'],
      allowed_organizations: [],
      authorities_claim: null,
      authority_mapping: {},
      scope: [],
      token_endpoint_auth_method: 'client_secret_basic',
      recheck_seconds: 604_800,
      redirect_uri: `${server.url}/login/upstream/corp/callback`,
      managed: false,
      create_time: expect.any(String),
    },
  ]);
  expect((await add('corp')).status).toBe(409);
  expect((await server.admin('GET', '/upstreams')).body.items).toEqual([created.body]);

  const mapped = { authorities_claim: 'groups', authority_mapping: { a: ['A'], b: ['B'] } };
  const replaced = await server.admin('PUT', '/upstreams/corp', { ...created.body, ...mapped });
  expect(replaced.body).toEqual({ ...created.body, ...mapped });
  const patched = await server.admin('PATCH', '/upstreams/corp', {
    authority_mapping: { a: null, c: ['C'] },
  });
  expect(patched.body).toEqual({ ...replaced.body, authority_mapping: { b: ['B'], c: ['C'] } });

  const late = { 'if-match': replaced.headers.get('etag') };
  expect((await server.admin('DELETE', '/upstreams/corp', undefined, late)).status).toBe(412);
  expect((await server.admin('GET', '/upstreams/CORP')).status).toBe(404);
  expect((await server.admin('DELETE', '/upstreams/corp')).status).toBe(204);
  expect((await server.admin('GET', '/upstreams/corp')).status).toBe(404);
});

const patch = (id: string, fields: object) => server.admin('PATCH', `/upstreams/${id}`, fields);
const auditOf = async (target: string) =>
  (await server.listAll('/audit')).filter((entry) => entry.target === target).reverse();
const rowOf = async (id: string) =>
  (await server.database.query(`SELECT * FROM perennial_upstreams WHERE id = '${id}'`))[0];

async function withScope(scope: string) {
  const client = scope.endsWith(':read') ? ADMIN : await server.addClient({ scope: [scope] });
  const headers = bearer((await server.token(client, { scope })).body.access_token);
  return (method: string, path: string, body?: object) =>
    send(`${server.url}/admin${path}`, { method, headers, body: body && JSON.stringify(body) });
}

it.each<[object, string]>([
  [{ id: 'corp.com' }, 'id must have only'],
  [{ issuer: undefined }, 'issuer is required'],
  [{ issuer: 'http://sso.example.test' }, 'issuer must be https'],
  [{ issuer: 'https://sso.example.test/?a' }, 'issuer must have no'],
  [{ issuer: 'https://sso.example.test/.well-known/openid-configuration' }, 'issuer must end before'],
  [{ issuer: 'https://login.microsoftonline.com/common/v2.0' }, 'issuer must name one tenant'],
  [{ issuer: 'https://github.com' }, 'give the type github'],
  [{ client_secret: undefined }, 'client_secret is required'],
  [{ client_id: 'pasted ' }, 'client_id must not start or end'],
  [{ allowed_domains: [] }, 'allowed_domains must say who gets in'],
  [{ allowed_domains: ['*.example.test'] }, 'is not a domain'],
  [{ allowed_domains: ['\u212aelvin.test'] }, 'is not a domain'],
  [{ type: 'github', allowed_domains: '*', allowed_organizations: 'acme' }, 'lets anybody in'],
  [{ allowed_organizations: ['acme'] }, 'is for the type github'],
  [{ authority_mapping: { a: ['A'] } }, 'needs authorities_claim'],
  [{ authorities_claim: 'groups', authority_mapping: { a: 'A' } }, 'must have a list'],
  [{ type: 'github', authority_mapping: { 'acme/Site Admins': ['A'] } }, 'is not org or org/team'],
  [{ scope: ['profile email'] }, 'is not one scope'],
  [{ recheck_seconds: 59 }, 'recheck_seconds must be'],
])('refuses %j', async (fields, words) => {
  const { status, body } = await add('refused', fields);
  expect([status, body.detail]).toEqual([400, expect.stringContaining(words)]);
});

it("fills in GitHub's address, and writes its names small", async () => {
  const { body } = await add('github', {
    type: 'github',
    issuer: undefined,
    allowed_organizations: ['Acme'],
    authority_mapping: { 'Acme/Ops': ['A'], 'acme/ops': ['B'] },
  });
  expect(body).toMatchObject({ issuer: 'https://github.com', allowed_organizations: ['acme'] });
  expect(body.authority_mapping).toEqual({ 'acme/ops': ['A', 'B'] });
});

it('keeps the secret to itself and to its issuer, and tests with it', async () => {
  const issuer = await stubServer(async (request, response) => {
    const isKnown = new URLSearchParams(await textOf(request)).get('client_secret') === CORP.client_secret;
    response.setHeader('content-type', 'application/json');
    response.end(
      JSON.stringify({ error: isKnown ? 'bad_verification_code' : 'incorrect_client_credentials' }),
    );
  });
  const test = async () => (await server.admin('POST', '/upstreams/tested/test')).body;
  await add('tested', { type: 'github', issuer, client_secret: 'a wrong one' });
  expect(await test()).toEqual({
    ok: false,
    problem: expect.stringContaining('Check client_id, client_secret'),
  });
  await patch('tested', { client_secret: CORP.client_secret });
  await patch('tested', { client_secret: CORP.client_secret });
  const renamed = await patch('tested', { name: 'Tested' });
  expect(await test()).toEqual({ ok: true, problem: null });
  expect((await patch('tested', { issuer: `${issuer}/other` })).body.detail).toMatch(
    /^client_secret is required/,
  );

  const audit = await auditOf('tested');
  expect(audit.slice(1).map(({ changes }) => changes)).toEqual([
    { client_secret: { redacted: true } },
    { name: { from: 'tested', to: 'Tested' } },
  ]);
  expect(JSON.stringify([audit, renamed.body, await rowOf('tested')])).not.toMatch(/the secret|a wrong one/);
});

it('begins a new epoch only when it narrows, and loses none of several changes at once', async () => {
  await add('epochs', { authorities_claim: 'groups' });
  const epoch = async () => JSON.parse((await rowOf('epochs')).settings).epoch;
  const first = await epoch();
  await inParallel(3, (index) => patch('epochs', { authority_mapping: { [`g${index}`]: ['A'] } }));
  expect(Object.keys((await patch('epochs', {})).body.authority_mapping)).toHaveLength(3);
  expect(await epoch()).toBe(first);
  await patch('epochs', { authority_mapping: { g1: null } });
  expect(await epoch()).toBeGreaterThan(first);
});

it('is 409 without built-in users', async () => {
  const other = await start({
    database: server.database,
    settings: { PERENNIAL_USER_QUERY: "SELECT 'a', 'b', 1 WHERE 'a' = ?" },
  });
  const { status, body } = await other.admin('POST', '/upstreams', { id: 'homeless', ...CORP });
  expect([status, body.detail]).toEqual([409, expect.stringContaining('PERENNIAL_USER_SOURCES')]);
});

describe('users', () => {
  const tokensOf = async (name: string) => (await server.listAll(`/tokens?user_name=${name}`)).length;

  it.each<[string, (id: string) => Promise<unknown>]>([
    ['deleted', (id) => server.admin('DELETE', `/upstreams/${id}`)],
    ['moved', (id) => patch(id, { issuer: 'https://new.example.test', client_secret: 'new' })],
    [
      'pruned',
      async (id) => {
        await server.admin('POST', '/apply', { upstreams: [{ id, ...CORP }] });
        await server.admin('POST', '/apply?prune=true', { upstreams: [] });
      },
    ],
  ])('lose their access when their provider is %s, and stay', async (id, change) => {
    await add(id);
    const client = await server.addClient();
    const users = await inParallel(3, () => server.addUser());
    for (const user of users) await server.login(client, user);
    const [made, linked, foreign] = users.map(({ username }) => username);
    await makeDependOn(server, made, id);
    await addIdentity(server, linked, id);
    await makeDependOn(server, foreign, 'github');
    expect(await tokensOf(made)).toBe(1);
    await change(id);
    expect(await Promise.all([made, linked, foreign].map(tokensOf))).toEqual([0, 1, 1]);
    expect((await server.admin('GET', `/users/${made}`)).body).toMatchObject({
      upstream: id,
      upstream_login_at: expect.any(String),
    });
    expect(await server.listAll(`/users/${made}/identities`)).toEqual([
      {
        upstream_id: id,
        label: `${made}@example.test`,
        linked: false,
        create_time: '2027-01-15T08:00:00.000Z',
      },
    ]);
  });

  it('are unlinked, but not from the provider that they depend on, nor an admin by a helpdesk', async () => {
    const helpdesk = await withScope('perennial:users');
    await server.addUser({ username: 'made' });
    await server.addUser({ username: 'boss', authorities: ['PERENNIAL_ADMIN'] });
    await makeDependOn(server, 'made', 'corp');
    for (const name of ['made', 'boss']) await addIdentity(server, name, 'github');
    const unlink = async (name: string, id: string) =>
      (await helpdesk('DELETE', `/users/${name}/identities/${id}`)).status;
    expect([await unlink('boss', 'github'), await unlink('made', 'corp')]).toEqual([403, 409]);
    expect([await unlink('made', 'github'), await unlink('made', 'github')]).toEqual([204, 404]);
    expect((await auditOf('made')).at(-1)).toMatchObject({
      action: 'user.unlink',
      changes: { upstream: { from: 'github' } },
    });
    const { body } = await server.admin('PATCH', '/users/made', { password: 'one of their own' });
    expect([body.upstream, await unlink('made', 'corp')]).toEqual([null, 204]);
  });

  it('whom a provider has made are in no export, and get a link only one by one', async () => {
    await server.addUser({ username: 'guest' });
    await makeDependOn(server, 'guest', 'corp');
    for (const format of ['csv', 'json']) {
      const { text } = await server.admin('GET', `/user-export?format=${format}`);
      expect([text.includes('boss'), text.includes('guest')]).toEqual([true, false]);
    }
    expect((await server.admin('POST', '/users/links?links=json')).body).toMatchObject({
      made: 0,
      left_out: [],
    });
    const imported = await server.admin('POST', '/users/import?links=json', 'username,name\nguest,Guest\n');
    expect(imported.body).toMatchObject({
      updated: 1,
      without_password: 0,
      links: { made: 0, left_out: [{ username: 'guest', reason: 'signs in at a provider' }] },
    });
    expect((await server.admin('GET', '/users/guest')).body.upstream).toBe('corp');
    expect((await server.admin('POST', '/users/guest/link')).body.url).toContain('/login/link');
  });
});

describe('apply', () => {
  const apply = async (file: unknown, query = '') =>
    (await server.admin('POST', `/apply?${query}`, file)).body;
  const state = () => snapshot(server.database, { perennial_upstreams: '*', perennial_audit: '*' });
  const file = { upstreams: [{ id: 'filed', ...CORP }] };

  it('shows first, creates, undoes drift, and prunes only what a file has had', async () => {
    const before = await state();
    const preview = await apply(file, 'dry_run=true');
    expect(preview.differences).toMatchObject([
      { kind: 'upstream', id: 'filed', action: 'create', changes: { client_secret: { redacted: true } } },
    ]);
    expect(await state()).toEqual(before);
    expect((await apply(file)).differences).toEqual(preview.differences);
    const applied = await state();
    expect([(await apply(file, 'prune=true')).differences, await state()]).toEqual([[], applied]);

    expect((await patch('filed', { name: 'By hand' })).body.managed).toBe(true);
    expect((await apply(file)).differences[0].changes).toEqual({ name: { from: 'By hand', to: 'filed' } });
    expect((await apply({ scopes: {} }, 'prune=true')).differences).toEqual([]);
    expect((await apply({ upstreams: [] })).differences).toEqual([]);
    expect((await apply({ upstreams: [] }, 'prune=true&dry_run=true')).differences).toEqual([
      { kind: 'upstream', id: 'filed', action: 'prune', changes: {} },
    ]);
    await patch('filed', { managed: false });
    expect((await apply({ upstreams: [] }, 'prune=true')).differences).toEqual([]);
  });

  it('names every fault with its line, and applies nothing', async () => {
    const before = await state();
    const { errors } = await apply(`scopes: { read: Read }
upstreams:
  - { id: a, client_id: 123 }
  - { id: b, client_secret_env: HOME }
  - { id: c, client_secret: $SECRET }
  - { id: d, client_id: "\${ID}" }
  - { id: d }
`);
    expect(errors.map(({ line, field }) => `${line} ${field}`)).toEqual([
      '3 upstreams[0].client_id',
      '4 upstreams[1].client_secret_env',
      '5 upstreams[2].client_secret',
      '6 upstreams[3].client_id',
      '7 upstreams[4].id',
    ]);
    expect(await state()).toEqual(before);
  });

  it('exports them without secrets and defaults, and hides them from a narrow admin', async () => {
    const [reader, narrow] = [await withScope('perennial:admin:read'), await withScope('perennial:clients')];
    const { text } = await reader('GET', '/apply');
    expect(parse(text).upstreams).toContainEqual({
      id: 'filed',
      issuer: CORP.issuer,
      client_id: 'perennial',
      allowed_domains: ['example.test'],
    });
    expect((await apply(text)).differences).toEqual([]);
    expect(parse((await narrow('GET', '/apply')).text)).not.toHaveProperty('upstreams');
    expect((await narrow('POST', '/apply?dry_run=true', { upstreams: [] })).status).toBe(403);
    expect((await reader('POST', '/upstreams/tested/test')).status).toBe(403);
  });
});
