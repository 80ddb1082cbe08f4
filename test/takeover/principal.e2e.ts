import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { deserialize, toPlain } from '@perennial/formats/java-serialization';
import { AuthenticationCodec, tokenKey } from '@perennial/formats/spring';
import { examine } from '../adoption/installations';
import type { TestDatabase } from '../support/database';
import { scratchFolder } from '../support/helpers';
import { bearer, send } from '../support/http';
import { authenticationOf, blobWithUser, javaObject } from '../support/java-rows';
import { start } from '../support/server';
import {
  createSpringDatabase,
  migrate,
  recordedClient,
  recordedToken,
  recordedUser,
  resetRows,
  USER_QUERIES,
} from '../support/spring-database';
import { Visitor } from '../support/visitor';

const ALICE = recordedUser('alice');
const SHOP_USER = 'com.example.shop.ShopUser';
const withColumns = (columns: string, name = SHOP_USER) => ({
  ...USER_QUERIES,
  PERENNIAL_PRINCIPAL_CLASS: name,
  PERENNIAL_TIME_ZONE: 'Asia/Shanghai',
  PERENNIAL_USER_ATTRIBUTES_QUERY: `SELECT ${columns} FROM users WHERE username = ?`,
});
const COLUMNS =
  "1357924680135792468 AS id, 41 AS age, 'SILVER' AS tier, '2024-01-31 20:00:00' AS created_at, 0 AS deleted, username AS nickname";

let database: TestDatabase;
beforeAll(async () => {
  database = await createSpringDatabase();
  await migrate(database);
});
beforeEach(() => resetRows(database));

async function principalIn(table: string, column: string, key: string) {
  const [{ authentication }] = await database.query(
    `SELECT authentication FROM ${table} WHERE ${column} = ?`,
    [key],
  );
  const principal = (deserialize(authentication) as any).get('userAuthentication').get('principal');
  return { className: principal.javaClass.name, ...(toPlain(principal) as any) };
}
const principalOf = (token: string) => principalIn('oauth_access_token', 'token_id', tokenKey(token));

it('lists the classes and their fields, and which would stay empty', async () => {
  const unset = await examine(database, USER_QUERIES);
  expect([
    unset.codes.includes('principal_class_unset'),
    unset.summary.principal_classes.map(({ name }) => name).sort(),
  ]).toEqual([true, ['com.example.shop.Member', SHOP_USER]]);
  const { fields } = (await examine(database, withColumns(COLUMNS))).summary.principal_classes.find(
    ({ is_written }) => is_written,
  );
  expect(Object.fromEntries(fields.map(({ path, source }) => [path, source]))).toMatchObject({
    createdAt: 'the attribute created_at',
    username: "the user's name",
    authorities: "the user's authorities",
    enabled: 'true',
    password: null,
    phone: null,
  });
});

it.each([
  [withColumns('username AS addresses'), /cannot be written: java.util.List in the field addresses/],
  [withColumns('1 AS id', 'com.example.Other'), /no readable token has.*com.example.shop.ShopUser/],
])('stops the start, and doctor says so too, with %#', async (settings, problem) => {
  expect((await examine(database, settings)).blockers).toMatchObject([
    { message: expect.stringMatching(problem) },
  ]);
  await expect(start({ database, settings })).rejects.toThrow(problem);
});

it("writes the class for logins and codes, with nothing of the sample's, also once the samples have gone", async () => {
  await (await start({ database, settings: withColumns(COLUMNS) })).close();
  await database.script(
    'DELETE FROM oauth_access_token; DELETE FROM oauth_refresh_token; DELETE FROM oauth_code',
  );
  const server = await start({ database, settings: withColumns(COLUMNS) });
  const app = await server.addClient();
  const { access_token } = (await server.login(app, ALICE)).body;
  const expected = {
    className: SHOP_USER,
    ...{
      id: 1357924680135792468n,
      age: 41,
      tier: 'SILVER',
      createdAt: Date.UTC(2024, 0, 31, 12),
      deleted: false,
      nickname: 'alice',
    },
    ...{
      username: 'alice',
      enabled: true,
      authorities: ALICE.authorities.toSorted().map((name) => expect.objectContaining({ role: name })),
    },
    ...{
      version: 0,
      addresses: [],
      matrix: [],
      balance: null,
      lastLogin: null,
      password: null,
      phone: null,
      snowflakeId: null,
    },
  };
  expect([await principalOf(access_token), (await server.check(access_token)).body.user_name]).toEqual([
    expected,
    'alice',
  ]);
  const { code } = await (await new Visitor(server.url).signIn(ALICE)).approve(app.client_id);
  expect(await principalIn('oauth_code', 'code', code)).toEqual(expected);
});

it("brings Spring's principal up to date at a refresh, and gives a shared token the class", async () => {
  const server = await start({ database, settings: withColumns('41 AS age') });
  const refreshed = async (label: string) => {
    const { clientId, refreshToken } = recordedToken(label);
    return principalOf((await server.refresh(recordedClient(clientId), refreshToken)).body.access_token);
  };
  expect(await refreshed('password-custom-principal')).toMatchObject({
    age: 41,
    id: 1042,
    tier: 'GOLD',
    password: null,
  });
  expect((await refreshed('password-custom-principal-2')).className).toBe('com.example.shop.Member');

  const plain = await start({ database, settings: USER_QUERIES });
  const app = await plain.addClient();
  const { access_token } = (await plain.login(app, ALICE)).body;
  expect([
    (await server.login(app, ALICE)).body.access_token,
    (await principalOf(access_token)).className,
  ]).toEqual([access_token, SHOP_USER]);
});

it("shows the principal under its fields' names too, with their types", async () => {
  const server = await start({ database, settings: withColumns(COLUMNS) });
  const { access_token } = (await server.login(await server.addClient(), ALICE)).body;
  const { body, text } = await send(`${server.url}/oauth/me`, { headers: bearer(access_token) });
  expect(body.principal).toMatchObject({
    created_at: '2024-01-31 20:00:00',
    createdAt: Date.UTC(2024, 0, 31, 12),
    deleted: false,
    phone: null,
    authorities: ALICE.authorities.map((authority) => ({ authority })),
  });
  expect([text.includes('"id":1357924680135792468'), 'password' in body.principal]).toEqual([true, false]);
});

it('shows nothing of a stored principal or a stored request that is secret', async () => {
  const server = await start({ database, settings: USER_QUERIES });
  for (const label of ['password-custom-principal', 'password-custom-principal-2']) {
    const { status, text } = await send(`${server.url}/oauth/me`, {
      headers: bearer(recordedToken(label).accessToken),
    });
    expect([status, text]).toEqual([200, expect.not.stringMatching(/\$2a\$|secret/)]);
  }
});

it("keeps a shared token's authorities as it gains the class, where no query gives any", async () => {
  const plain = await start({ database, settings: USER_QUERIES });
  const app = await plain.addClient();
  const { access_token } = (await plain.login(app, ALICE)).body;
  const server = await start({
    database,
    settings: { ...withColumns('41 AS age'), PERENNIAL_USER_AUTHORITIES_QUERY: undefined },
  });
  await server.login(app, ALICE);
  expect([
    (await server.check(access_token)).body.authorities.sort(),
    (await principalOf(access_token)).authorities.length,
  ]).toEqual([ALICE.authorities.toSorted(), ALICE.authorities.length]);
});

it("fills a shared token's principal again at a login, and shares none of another class", async () => {
  const server = await start({ database, settings: withColumns('41 AS age') });
  const login = async (name: string, scope: string) =>
    (await server.login(recordedClient('mobile'), recordedUser(name), scope)).body.access_token;
  const [same, other] = [
    recordedToken('password-custom-principal'),
    recordedToken('password-custom-principal-2'),
  ];
  expect([await login('shopkeeper', 'read write trust'), (await principalOf(same.accessToken)).age]).toEqual([
    same.accessToken,
    41,
  ]);
  expect([
    (await principalOf(await login('m.rossi', 'read'))).className,
    (await principalOf(other.accessToken)).className,
    await server.isLive(other.accessToken),
  ]).toEqual([SHOP_USER, 'com.example.shop.Member', true]);
});

it('gives no attributes for a principal of another class', async () => {
  const server = await start({ database, settings: withColumns('41 AS age') });
  const ageOf = async (label: string) =>
    (await send(`${server.url}/oauth/me`, { headers: bearer(recordedToken(label).accessToken) })).body
      .principal.age;
  expect([await ageOf('password-custom-principal'), await ageOf('password-custom-principal-2')]).toEqual([
    41,
    undefined,
  ]);
});

it('gives no ID token and no claims for a principal of another class', async () => {
  const server = await start({ database, settings: withColumns('41 AS age') });
  const client = await server.addClient({ scope: ['openid'] });
  const codec = new AuthenticationCodec('5.7');
  const outcomes = [];
  for (const code of ['password-custom-principal', 'password-custom-principal-2']) {
    const [row] = await database.query('SELECT authentication FROM oauth_access_token WHERE token_id = ?', [
      tokenKey(recordedToken(code).accessToken),
    ]);
    const { request, ...rest } = codec.decode(row.authentication);
    const asked = { clientId: client.client_id, scope: ['openid'], responseTypes: ['code'] };
    await database.query('INSERT INTO oauth_code (code, authentication) VALUES (?, ?)', [
      code,
      codec.encode({ ...rest, request: { ...request, ...asked } }),
    ]);
    const { body } = await server.redeem(client, code);
    const info = await send(`${server.url}/openid/userinfo`, { headers: bearer(body.access_token) });
    outcomes.push(['access_token' in body, 'id_token' in body, info.status]);
  }
  expect(outcomes).toEqual([
    [true, true, 200],
    [true, false, 401],
  ]);
});

it('learns a changed class from a file, whatever the stored tokens have', async () => {
  const file = join(scratchFolder(), 'principal.ser');
  const settings = { ...withColumns("'Blue' AS team"), PERENNIAL_PRINCIPAL_SAMPLE: file };
  writeFileSync(file, 'class ShopUser {}');
  await expect(start({ database, settings })).rejects.toThrow('is no serialized OAuth2Authentication');
  const principal = javaObject(SHOP_USER, { username: 'sample', team: 'Red' });
  writeFileSync(file, blobWithUser(authenticationOf('any', 'sample'), { principal }));
  const server = await start({ database, settings });
  const { clientId, refreshToken } = recordedToken('password-custom-principal');
  const { access_token } = (await server.refresh(recordedClient(clientId), refreshToken)).body;
  expect(await principalOf(access_token)).toEqual({
    className: SHOP_USER,
    username: 'shopkeeper',
    team: 'Blue',
  });
});
