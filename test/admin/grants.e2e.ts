import { AccessTokenTable } from '@perennial/domain/tokens';
import { tokenKey } from '@perennial/formats/spring';
import { inParallel } from '../support/helpers';
import type { TestServer } from '../support/server';
import {
  recorded,
  recordedClient,
  recordedToken,
  recordedUser,
  resetRows,
  startOnSpringDatabase,
} from '../support/spring-database';
import { Visitor } from '../support/visitor';

let server: TestServer;
beforeAll(async () => {
  server = await startOnSpringDatabase();
});
// Every test starts on rows that Spring wrote a moment ago.
beforeEach(() => resetRows(server.database));

const mobile = recordedClient('mobile');
const password = recordedToken('password');

it.each([
  ['tokens', recorded.accessTokens, 'accessToken'],
  ['refresh-tokens', recorded.refreshTokens, 'refreshToken'],
  ['codes', recorded.codes, 'code'],
])('lists all %s with their owners, and never a value', async (list, rows, value) => {
  const items = (await server.listAll(`/${list}`, 7)).filter(
    ({ client_id }) => client_id !== 'perennial-admin',
  );
  const owner = (client, user) => `${client} ${user === client ? null : user}`;
  expect(items.map((item) => owner(item.client_id, item.user_name)).sort()).toEqual(
    rows.map((row) => owner(row.clientId, row.username)).sort(),
  );
  for (const row of rows) expect(JSON.stringify(items)).not.toContain(row[value]);
  expect((await server.admin('GET', `/${list}/${items[0].id}`)).body).toEqual(items[0]);
});

it('decodes metadata and filters by it', async () => {
  expect(await server.listAll('/tokens?user_name=alice&client_id=mobile')).toEqual([
    {
      id: password.tokenId,
      client_id: 'mobile',
      client_archived: false,
      user_name: 'alice',
      scope: ['read', 'write'],
      authorities: ['ROLE_USER'],
      resource_ids: ['api'],
      grant_type: 'password',
      create_time: expect.any(String),
      expires_at: new Date(password.expiresAt).toISOString(),
      expired: false,
      unreadable: null,
    },
  ]);
  expect([
    (await server.listAll('/tokens?expired=true')).length,
    await server.listAll('/tokens?user_name=ALICE'),
  ]).toEqual([3, []]);
});

it('deletes one of each kind', async () => {
  await server.admin('DELETE', `/tokens/${password.tokenId}`);
  expect(await server.isLive(password.accessToken)).toBe(false);
  const { access_token } = (await server.refresh(mobile, password.refreshToken)).body;
  await server.admin('DELETE', `/refresh-tokens/${tokenKey(password.refreshToken)}`);
  expect([
    await server.isLive(access_token),
    (await server.refresh(mobile, password.refreshToken)).status,
  ]).toEqual([false, 400]);

  const [{ id }] = await server.listAll('/codes?user_name=m.rossi');
  expect([
    (await server.admin('DELETE', `/codes/${id}`)).status,
    (await server.admin('DELETE', `/codes/${id}`)).status,
    await server.database.count('oauth_code'),
  ]).toEqual([204, 404, 3]);
});

it('signs a user out everywhere, a refresh token without an access token included', async () => {
  await server.database.query('DELETE FROM oauth_access_token WHERE token_id = ?', [password.tokenId]);
  const visitor = await new Visitor(server.url).signIn(recordedUser('alice'));
  const count = (rows) => rows.filter(({ username }) => username === 'alice').length;
  expect((await server.admin('DELETE', '/tokens?user_name=alice')).body).toEqual({
    access_tokens: count(recorded.accessTokens) - 1,
    refresh_tokens: count(recorded.refreshTokens),
    codes: 1,
    sessions: 1,
  });
  expect([
    (await server.refresh(mobile, password.refreshToken)).status,
    (await visitor.request('/account')).status,
    await server.isLive(recordedToken('password-read-only').accessToken),
  ]).toEqual([400, 302, true]);
});

it("ends a client's tokens, unreadable rows included, and refuses to without a filter", async () => {
  await server.database.query('UPDATE oauth_access_token SET token = NULL WHERE token_id = ?', [
    password.tokenId,
  ]);
  expect((await server.admin('GET', `/tokens/${password.tokenId}`)).body).toMatchObject({
    user_name: 'alice',
    unreadable: 'The BLOB is NULL',
  });
  expect((await server.admin('DELETE', '/tokens?client_id=mobile')).body).toEqual({
    access_tokens: 6,
    refresh_tokens: 6,
    codes: 0,
    sessions: 0,
  });
  for (const query of ['', '?user_name=', '?username=alice'])
    expect((await server.admin('DELETE', `/tokens${query}`)).status).toBe(400);
});

it('ends more tokens than fit one batch', async () => {
  const client = await server.addClient({ token_per_login: true });
  await server.token(client);
  for (let round = 0; round < 12; round++) await inParallel(100, () => server.token(client));
  expect((await server.admin('DELETE', `/tokens?client_id=${client.client_id}`)).body.access_tokens).toBe(
    1201,
  );
  expect(await server.listAll(`/tokens?client_id=${client.client_id}`)).toEqual([]);
  await server.admin('DELETE', `/clients/${client.client_id}?permanent=true`);
});

describe('approvals', () => {
  const path = '/approvals/alice/shop-web/read';
  const token = recordedToken('code-grant').accessToken;

  it('are listed in pages, and by user, client and scope', async () => {
    await server.database.query(
      "INSERT INTO oauth_approvals SELECT 'ALICE', clientId, scope, status, expiresAt, lastModifiedAt FROM oauth_approvals WHERE userId = 'alice'",
    );
    const keys = (await server.listAll('/approvals', 1)).map(
      ({ user_name, client_id, scope }) => `${user_name} ${client_id} ${scope}`,
    );
    expect([keys.length, new Set(keys).size]).toEqual([
      recorded.approvals.length + 4,
      recorded.approvals.length + 4,
    ]);
    expect(await server.listAll('/approvals?user_name=alice', 1)).toHaveLength(4);
    expect(await server.listAll('/approvals?user_name=bob&client_id=shop-web&scope=write')).toEqual([
      expect.objectContaining({ status: 'DENIED' }),
    ]);
  });

  it('are created, and then skip the consent page', async () => {
    const approval = {
      user_name: 'newbie',
      client_id: 'blog',
      scope: 'read',
      expires_at: '2050-01-01T08:00:00+08:00',
    };
    expect((await server.admin('POST', '/approvals', approval)).body).toMatchObject({
      status: 'APPROVED',
      expires_at: '2050-01-01T00:00:00.000Z',
    });
    expect(
      (
        await (
          await new Visitor(server.url).signIn(recordedUser('newbie'))
        ).authorize('blog', { scope: 'read' })
      ).status,
    ).toBe(303);
    const refused = [
      approval,
      { ...approval, scope: 'admin' },
      { ...approval, client_id: 'nobody' },
      { ...approval, expires_at: '2050-01-01' },
    ];
    expect(
      await Promise.all(
        refused.map(async (input) => (await server.admin('POST', '/approvals', input)).status),
      ),
    ).toEqual([409, 400, 400, 400]);
  });

  it('are read one by one', async () => {
    expect((await server.admin('GET', path)).body).toMatchObject({
      user_name: 'alice',
      client_id: 'shop-web',
      scope: 'read',
      status: 'APPROVED',
    });
    expect((await server.admin('GET', '/approvals/alice/shop-web/other')).status).toBe(404);
  });

  it('are extended without ending a token', async () => {
    expect((await server.admin('PATCH', path, { expires_at: '2060-01-01T00:00:00Z' })).body.expires_at).toBe(
      '2060-01-01T00:00:00.000Z',
    );
    expect(await server.isLive(token)).toBe(true);
  });

  it.each<any>([
    ['DELETE', path],
    ['DELETE', '/approvals?user_name=alice&client_id=shop-web'],
    ['PATCH', path, { status: 'DENIED' }],
    ['PUT', path, { expires_at: '2020-01-01T00:00:00Z' }],
  ])("end the user's tokens for that client at %s %s %j", async (...[method, target, body]) => {
    expect((await server.admin(method, target, body)).status).toBeLessThan(300);
    expect([await server.isLive(token), await server.isLive(password.accessToken)]).toEqual([false, true]);
  });
});

it('reads a user through the queries, and refuses to write one', async () => {
  expect((await server.admin('GET', '/users/dora')).body).toEqual({
    username: 'dora',
    authorities: ['ROLE_USER'],
    attributes: {},
    enabled: false,
    password_change_required: false,
    second_factor: false,
    passkeys: [],
    recovery_codes_left: null,
    built_in: false,
    create_time: null,
    login_context: null,
    last_login_at: null,
    sub: expect.any(String),
    has_password: null,
    link_expires_at: null,
    upstream: null,
    upstream_login_at: null,
  });
  for (const [method, path, body] of [
    ['POST', '', { username: 'x', password: 'y' }],
    ['PATCH', '/dora', { enabled: true }],
    ['DELETE', '/dora'],
  ] as const) {
    expect((await server.admin(method, `/users${path}`, body)).body).toMatchObject({
      status: 409,
      detail: expect.stringContaining('PERENNIAL_USER_QUERY'),
    });
  }
});

it('sums up clients, live tokens and warnings', async () => {
  const { body } = await server.admin('GET', '/overview');
  const live = recorded.accessTokens.filter(({ checkToken }) => checkToken.status === 200).length;
  expect(body).toMatchObject({ active_clients: 22, archived_clients: 1, live_tokens: live + 1 });
  expect([body.tokens_by_client[0], body.warnings]).toEqual([
    { client_id: 'mobile', live_tokens: 6 },
    expect.arrayContaining([expect.objectContaining({ client_id: 'plain-client', code: 'plain_secret' })]),
  ]);
});

it('does not end a list early when a token goes while a page is read', async () => {
  const client = await server.addClient({ token_per_login: true });
  for (let count = 0; count < 6; count++) await server.token(client);
  const [{ id }] = await server.listAll(`/tokens?client_id=${client.client_id}`);
  const { values } = AccessTokenTable.prototype;
  jest.spyOn(AccessTokenTable.prototype, 'values').mockImplementation(async function (
    this: AccessTokenTable,
    ...given
  ) {
    const found = await values.apply(this, given);
    if (given[1] === 'perennial_expires_at')
      await server.database.query('DELETE FROM oauth_access_token WHERE token_id = ?', [id]);
    return found;
  });
  expect(await server.listAll(`/tokens?client_id=${client.client_id}`, 2)).toHaveLength(5);
});
