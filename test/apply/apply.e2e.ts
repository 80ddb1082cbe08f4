import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import Ajv from 'ajv';
import fc from 'fast-check';
import { parse } from 'yaml';
import { TokenRevoker } from '@perennial/domain/tokens';
import { DatabaseUnavailableError } from '@perennial/platform/database';
import { ClientWriter } from '../../libs/fronts/admin/clients/client-writer';
import { ADMIN, REDIRECT_URI, uniqueName } from '../support/api';
import { snapshot } from '../support/database';
import { ROOT } from '../support/helpers';
import { bearer, send } from '../support/http';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { recordedClient, startOnSpringDatabase } from '../support/spring-database';

let server: TestServer;
beforeAll(async () => {
  server = await start();
});

const apply = (file: unknown, query = '', on = server, headers = {}) =>
  on.admin('POST', `/apply?${query}`, file, headers);
const read = async (id: string, on = server) => (await on.admin('GET', `/clients/${id}`)).body;
const stateOf = ({ database }: TestServer) =>
  snapshot(database, {
    oauth_client_details: '*',
    perennial_client_settings: '*',
    perennial_client_options: '*',
    perennial_scopes: '*',
    perennial_audit: '*',
  });
const service = (fields = {}) => ({
  client_id: uniqueName('service'),
  client_secret: uniqueName('secret'),
  scope: ['read'],
  authorized_grant_types: ['client_credentials'],
  ...fields,
});

it('creates what the file has, shows it first, and then finds nothing to do', async () => {
  const file = `
x-web: &web
  authorized_grant_types: [authorization_code, client_credentials]
  scope: [openid, orders:read]
clients:
  - <<: *web
    client_id: wiki
    web_server_redirect_uri: ${REDIRECT_URI}
    additional_information: { client_name: The Wiki, api_key: hush-hush, tenant: 12345678901234567890 }
scopes:
  orders:read: See your orders
  orders:write: { en: Place orders, zh: 下单 }
`;
  const before = await stateOf(server);
  const preview = await apply(file, 'dry_run=true');
  expect(preview.body).toMatchObject({ dry_run: true, created: ['wiki'], secrets: {} });
  expect(preview.body.differences).toMatchObject([
    { kind: 'client', id: 'wiki', action: 'create', changes: { scope: { to: ['openid', 'orders:read'] } } },
    { kind: 'scope', id: 'orders:read', action: 'create', changes: { en: { to: 'See your orders' } } },
    { kind: 'scope', id: 'orders:write', action: 'create' },
  ]);
  expect(preview.text).not.toContain('hush-hush');
  expect(await stateOf(server)).toEqual(before);

  const { secrets } = (await apply(file)).body;
  expect(
    (await server.token({ client_id: 'wiki', client_secret: secrets.wiki }, { scope: 'orders:read' })).status,
  ).toBe(200);
  expect((await server.admin('GET', '/clients/wiki')).text).toContain('"tenant":12345678901234567890');
  expect((await server.admin('GET', '/scopes/orders:write')).body.description).toEqual({
    en: 'Place orders',
    zh: '下单',
  });
  expect((await server.admin('GET', '/audit?client_id=wiki')).body.items.map(({ action }) => action)).toEqual(
    ['client.apply'],
  );

  const applied = await stateOf(server);
  expect((await apply(file)).body).toMatchObject({ unchanged: ['wiki'], differences: [], secrets: {} });
  expect(await stateOf(server)).toEqual(applied);
});

it('resets what has left the file, and shows a change by hand as drift', async () => {
  const bare = { client_id: uniqueName('app'), client_secret: 'stays the same' };
  await apply({
    clients: [
      {
        ...bare,
        scope: ['openid'],
        authorized_grant_types: ['password', 'implicit'],
        web_server_redirect_uri: [REDIRECT_URI],
        post_logout_redirect_uris: [REDIRECT_URI],
        backchannel_logout_uri: REDIRECT_URI,
        additional_information: { client_name: 'App' },
        access_token_validity: 60,
        autoapprove: true,
        trusted: true,
        require_pkce: true,
        standard_errors: false,
      },
    ],
  });
  await apply({ clients: [bare] });
  const fresh = (await server.admin('POST', '/clients', {})).body;
  const own = { client_id: 0, client_secret: 0, create_time: 0, managed: 0 };
  expect({ ...(await read(bare.client_id)), ...own }).toEqual({ ...fresh, ...own });

  await server.admin('PATCH', `/clients/${bare.client_id}`, { trusted: true, archived: true });
  await server.admin('POST', `/clients/${bare.client_id}/secret`);
  expect((await apply({ clients: [bare] }, 'dry_run=true')).body.differences[0].changes).toEqual({
    archived: { from: true, to: false },
    trusted: { from: true, to: false },
    client_secret: { redacted: true },
  });
  await apply({ clients: [bare] });
  expect(await read(bare.client_id)).toMatchObject({ archived: false, trusted: false, managed: true });
});

it('gives the same client whatever was there before, and settles in one run', async () => {
  const fields = fc.record(
    {
      scope: fc.subarray(['read', 'openid', 'perennial:metrics']),
      public: fc.boolean(),
      authorized_grant_types: fc.subarray(['authorization_code', 'refresh_token', 'password']),
      resource_ids: fc.subarray(['orders']),
      autoapprove: fc.constantFrom(true, false, ['false'], ['read'], null),
      additional_information: fc.constantFrom(null, {}, { a: 1 }, { b: { c: null } }),
      archived: fc.boolean(),
      token_per_login: fc.boolean(),
      standard_errors: fc.boolean(),
      refresh_token_validity: fc.constantFrom(null, 0, 60),
    },
    { requiredKeys: [] },
  );
  const property = fc.asyncProperty(fields, fields, async (earlier, later) => {
    const [changed, fresh] = [uniqueName('changed'), uniqueName('fresh')];
    await server.admin('POST', '/clients', { client_id: changed, ...earlier });
    const file = { clients: [changed, fresh].map((client_id) => ({ client_id, ...later })) };
    expect((await apply(file)).status).toBe(200);
    const own = { client_id: 0, create_time: 0 };
    expect({ ...(await read(changed)), ...own }).toEqual({ ...(await read(fresh)), ...own });
    expect((await apply(file, 'dry_run=true')).body.differences).toEqual([]);
  });
  await fc.assert(property, { seed: 29, numRuns: 12 });
});

it.each([
  ['apply', '/apply'],
  ['import', '/clients/import'],
])("%s keeps a running overlap if the secret is already the client's", async (_, path) => {
  const client = service();
  await server.admin('POST', '/clients', client);
  const rotated = { ...client, client_secret: 'the new one' };
  await server.admin('POST', `/clients/${client.client_id}/secret`, {
    client_secret: 'the new one',
    overlap_seconds: 600,
  });
  const entries = await server.database.count('perennial_audit');
  for (const client_secret of ['the new one', 'the new one\n'])
    for (const query of ['?dry_run=true', ''])
      expect(
        (await server.admin('POST', path + query, { clients: [{ ...client, client_secret }] })).body
          .unchanged,
      ).toEqual([client.client_id]);
  expect(await server.database.count('perennial_audit')).toBe(entries);
  expect([(await server.token(client)).status, (await server.token(rotated)).status]).toEqual([200, 200]);

  expect((await server.admin('POST', path, { clients: [client] })).body.updated).toEqual([client.client_id]);
  expect([(await server.token(client)).status, (await server.token(rotated)).status]).toEqual([200, 401]);
});

it('sets the secret of the file even if another is rotated in while it works', async () => {
  const client = service();
  await apply({ clients: [client] });
  const { applyAll } = ClientWriter.prototype;
  jest.spyOn(ClientWriter.prototype, 'applyAll').mockImplementationOnce(async function (
    this: ClientWriter,
    ...given
  ) {
    await server.admin('POST', `/clients/${client.client_id}/secret`);
    return applyAll.apply(this, given);
  });
  await apply({ clients: [{ ...client, scope: ['write'] }] });
  expect((await server.token(client)).body.scope).toBe('write');
});

it('applies only what was previewed, if it is given the ETag', async () => {
  const client = service();
  await apply({ clients: [client] });
  const file = { clients: [{ ...client, trusted: true }] };
  const tagOf = async () => ({ 'if-match': (await apply(file, 'dry_run=true')).headers.get('etag') });
  const stale = await tagOf();
  await server.admin('PATCH', `/clients/${client.client_id}`, { scope: ['by-hand'] });
  expect([(await apply(file, '', server, stale)).status, (await read(client.client_id)).trusted]).toEqual([
    412,
    false,
  ]);
  expect((await apply(file, '', server, await tagOf())).status).toBe(200);
});

it.each(['/apply?prune=true', '/clients/import'])(
  '%s shows its secrets even if the tokens cannot be ended yet',
  async (path) => {
    const own = await start();
    const [old, fresh] = [service(), service({ client_secret: undefined })];
    await apply({ clients: [old] }, '', own);
    await own.token(old);
    const outage = jest
      .spyOn(TokenRevoker.prototype, 'finish')
      .mockRejectedValue(new DatabaseUnavailableError('Down'));
    const { body } = await own.admin('POST', path, { clients: [fresh, { ...old, archived: true }] });
    expect(body.warning).toContain('could not be removed yet');
    expect((await own.token({ ...fresh, client_secret: body.secrets[fresh.client_id] })).status).toBe(200);
    outage.mockRestore();
    await apply({ clients: [old] }, '', own);
    expect(await own.listAll(`/tokens?client_id=${old.client_id}`)).toEqual([]);
  },
);

describe('pruning', () => {
  let own: TestServer;
  beforeAll(async () => {
    own = await start();
  });

  it('takes only what a file has managed, and only when asked', async () => {
    const [kept, dropped, released, remade, byHand] = [service(), service(), service(), service(), service()];
    await own.admin('POST', '/clients', dropped);
    await apply({ clients: [kept, dropped, released, remade], scopes: { a: 'A', b: 'B', c: 'C' } }, '', own);
    const { access_token } = (await own.token(dropped)).body;
    await own.admin('POST', '/clients', { ...(await read(kept.client_id, own)), ...byHand });
    await own.admin('PATCH', `/clients/${released.client_id}`, { managed: false });
    await own.admin('DELETE', `/clients/${remade.client_id}?permanent=true`);
    await own.admin('POST', '/clients', remade);
    await own.admin('DELETE', '/scopes/c');
    for (const name of ['c', 'd'])
      await own.admin('PUT', `/scopes/${name}`, { description: { en: 'By hand' } });

    const file = { clients: [kept], scopes: { a: 'A' } };
    expect((await apply(file, '', own)).body).toMatchObject({
      differences: [],
      prunable: [dropped.client_id],
    });
    expect((await apply({ scopes: { a: 'A', b: 'B' } }, 'prune=true', own)).body.differences).toEqual([]);
    for (const query of ['prune=true&dry_run=true', 'prune=true']) {
      expect(await own.isLive(access_token)).toBe(true);
      expect((await apply(file, query, own)).body).toMatchObject({
        archived: [dropped.client_id],
        differences: [
          { id: dropped.client_id, action: 'prune' },
          { id: 'b', action: 'prune' },
        ],
      });
    }
    expect([await own.isLive(access_token), (await own.admin('GET', '/scopes/b')).status]).toEqual([
      false,
      404,
    ]);
    expect((await apply(file, 'prune=true', own)).body.differences).toEqual([]);

    await apply({ clients: [kept, dropped] }, '', own);
    expect([(await own.token(dropped)).status, await own.isLive(access_token)]).toEqual([200, false]);
  });

  it('never takes the last admin, nor anything else in that run', async () => {
    await apply((await own.admin('GET', '/apply')).text, '', own);
    const before = await stateOf(own);
    for (const query of ['prune=true&dry_run=true', 'prune=true']) {
      const { status, body } = await apply({ clients: [service()], scopes: { e: 'E' } }, query, own);
      expect([status, body.detail]).toEqual([
        409,
        expect.stringContaining('perennial-admin, the last admin client'),
      ]);
    }
    expect((await apply('clients:\n  - client_id: perennial-admin', '', own)).body.errors).toMatchObject([
      { field: 'clients[0]', line: 2 },
    ]);
    expect(await stateOf(own)).toEqual(before);
  });

  it('lets a narrow admin neither prune, take over nor make an admin client', async () => {
    const { access_token } = (await own.token(await own.addClient({ scope: ['perennial:clients'] }))).body;
    const asNarrow = async (file: object, query = '') =>
      (
        await send(`${own.url}/admin/apply?${query}`, {
          method: 'POST',
          headers: bearer(access_token),
          body: JSON.stringify(file),
        })
      ).status;
    const before = await stateOf(own);
    expect([
      await asNarrow({ clients: [] }, 'prune=true'),
      await asNarrow({ clients: [await read(ADMIN.client_id, own)] }),
      await asNarrow({ clients: [ADMIN] }, 'dry_run=true'),
      await asNarrow({ clients: [service({ scope: ['perennial:admin'] })] }),
      await asNarrow({ scopes: { 'perennial:admin': 'Say hello' } }),
    ]).toEqual([403, 403, 403, 403, 403]);
    expect(await stateOf(own)).toEqual(before);
    expect(await asNarrow({ clients: [service()] })).toBe(200);
  });
});

describe('a faulty file', () => {
  const GOOD = 'clients:\n  - client_id: good\n';

  it.each<[string, [number | undefined, string, string][]]>([
    [
      '  - client_id: b\n    scope: 5\n  - client_id: c\n\n    web_server_redirect_uri: nowhere\n  - trusted: true\nscopes:\n  a.b c: Text\n  ok: { fr: Texte }',
      [
        [4, 'clients[1].scope', 'must be an array'],
        [7, 'clients[2].web_server_redirect_uri', 'absolute URI'],
        [8, 'clients[3].client_id', 'is required'],
        [10, 'scopes.a.b c', 'without spaces'],
        [11, 'scopes.ok.description', 'en, zh or both'],
      ],
    ],
    ['    scopes: [read]', [[3, 'clients[0].scopes', 'not a known field']]],
    ['client:\n  - client_id: b', [[3, 'client', 'not a known field']]],
    ['client_secret:hush: 1', [[undefined, 'file', 'unknown key']]],
    ['  - client_id: GOOD', [[3, 'clients[1].client_id', 'twice']]],
    ['    trusted: true\n    trusted: false', [[4, 'text', 'repeats a key']]],
    ['\ttrusted: true', [[3, 'text', 'tab']]],
    ['---\nclients: []', [[3, 'text', 'second document']]],
    ['    additional_information: { zip: 01234 }', [[3, 'text', 'leading zero']]],
    ['  - { client_id: b, client_secret:hush }', [[3, 'clients[1]', 'A colon needs a space']]],
    ['  - { client_id: b, client_secret: a,hush }', [[3, 'clients[1]', 'A colon needs a space']]],
    ['    client_secret: ${ hush }', [[3, 'clients[0].client_secret', 'placeholder']]],
    [
      '    web_server_redirect_uri: ["https://${HOST}/cb"]',
      [[3, 'clients[0].web_server_redirect_uri', 'placeholder']],
    ],
    ['    client_secret: 123456', [[3, 'clients[0].client_secret', 'quotes']]],
    ['    client_secret: *hush', [[3, 'text', 'quotes']]],
    ['    client_secret: !env hush', [[3, 'text', 'tag']]],
    ['    client_secret: "hush', [[3, 'text', 'closing quote']]],
    ['    client_secret: "${hush}"', [[3, 'clients[0].client_secret', 'placeholder']]],
    ['    client_secret: "{{ hush }}"', [[3, 'clients[0].client_secret', 'placeholder']]],
    ['    client_secret: $env:Secret', [[3, 'clients[0].client_secret', 'placeholder']]],
    ['    client_secret_env: PATH', [[3, 'clients[0].client_secret_env', '`perennial apply` alone']]],
    [
      `    client_secret_file: ${join(ROOT, '.gitignore')}`,
      [[3, 'clients[0].client_secret_file', '`perennial apply` alone']],
    ],
    [
      `x-0: &a0 [hush]\n${Array.from({ length: 30 }, (_, n) => `x-${n + 1}: &a${n + 1} [*a${n}, *a${n}, *a${n}]`).join('\n')}`,
      [[undefined, 'file', 'expand too far']],
    ],
  ])('%# is refused whole, by line, and quotes no secret', async (rest, expected) => {
    const before = await stateOf(server);
    const { status, body, text } = await apply(GOOD + rest);
    expect([status, body.errors]).toEqual([
      400,
      expected.map(([line, field, words]) => ({ line, field, message: expect.stringContaining(words) })),
    ]);
    expect(text).not.toContain('hush');
    expect(await stateOf(server)).toEqual(before);
  });

  it.each(['', '# nothing', '{}', '[]', 'clients:'])('%j prunes nothing', async (file) => {
    expect((await apply(file, 'prune=true')).status).toBe(400);
  });

  it('has lines in JSON too, however it was saved', async () => {
    const json = JSON.stringify({ clients: [{ client_id: 'good', trusted: 1 }] }, null, '\t');
    const { body } = await apply(Buffer.from(`\ufeff${json.replaceAll('\n', '\r\n')}`, 'utf16le'));
    expect(body.detail).toBe('line 5: clients[0].trusted must be true or false');
  });
});

describe("on Spring's tables", () => {
  let spring: TestServer;
  beforeAll(async () => {
    spring = await startOnSpringDatabase();
    await spring.database.query(
      "UPDATE oauth_client_details SET authorized_grant_types = 'sms_code, password', scope = 'no, 007', additional_information = '{broken' WHERE client_id = 'tablet'",
    );
    await spring.addClient({ scope: ['openid'], standard_errors: false, openid_client: true, public: true });
    await spring.admin('PUT', '/scopes/profile', { description: { zh: '资料' } });
  });

  it('exports a file that fits the published schema, and that changes no row of theirs', async () => {
    const { text, headers } = await spring.admin('GET', '/apply');
    expect([headers.get('content-type'), text]).toEqual([
      'application/yaml; charset=utf-8',
      expect.not.stringContaining('secret'),
    ]);
    const schema = (await send(/\$schema=(\S+)/.exec(text)![1])).body;
    expect(schema).toEqual(JSON.parse(readFileSync(join(ROOT, 'docs/apply.schema.json'), 'utf8')));
    const fits = new Ajv({ strict: true }).compile(schema);
    expect([fits(parse(text)), fits.errors]).toEqual([true, null]);
    for (const client of [{ client_id: 'a', scopes: [] }, { client_id: 'a', require_pkce: 'yes' }, {}])
      expect(fits({ clients: [client] })).toBe(false);

    const theirs = () => snapshot(spring.database, { oauth_client_details: '*', perennial_audit: '*' });
    const [before, exported] = [await theirs(), (await spring.admin('GET', '/clients/export')).text];
    expect((await apply(text, '', spring)).body).toMatchObject({ differences: [] });
    expect([await theirs(), (await spring.admin('GET', '/clients/export')).text]).toEqual([before, exported]);
    expect((await spring.listAll('/clients')).every(({ managed }) => managed)).toBe(true);
  });

  it('leaves a secret in the form that Spring stored it in', async () => {
    const { clients } = parse((await spring.admin('GET', '/apply')).text);
    const withSecrets = ['batch', 'plain-client', 'noop-client'].map((id) => ({
      ...clients.find(({ client_id }) => client_id === id),
      client_secret: recordedClient(id).client_secret,
    }));
    expect((await apply({ clients: withSecrets }, '', spring)).body.differences).toEqual([]);
  });
});

it('settles on a table whose lifetimes cannot be NULL', async () => {
  const { database, close } = await start();
  await close();
  await database.script(`
    ALTER TABLE oauth_client_details DROP COLUMN refresh_token_validity;
    ALTER TABLE oauth_client_details ADD COLUMN refresh_token_validity INT NOT NULL DEFAULT 5`);
  const strict = await start({ database });
  const file = { clients: [service()] };
  await apply(file, '', strict);
  expect((await apply(file, 'dry_run=true', strict)).body.differences).toEqual([]);
});
