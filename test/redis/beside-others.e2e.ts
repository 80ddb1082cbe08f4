import {
  AuthenticationCodec,
  decodeAccessToken,
  encodeAccessToken,
  encodeRefreshToken,
  NO_INFORMATION,
} from '@perennial/formats/spring';
import { sha256 } from '@perennial/platform/secrets';
import { clientOf, userOf } from '../jwt/installation';
import { ADMIN } from '../support/api';
import { eventually } from '../support/helpers';
import { bearer, send } from '../support/http';
import { authenticationOf, blobWithUser, javaObject } from '../support/java-rows';
import { cli } from '../support/process';
import { contentOf, startRedis } from '../support/redis-server';
import type { TestRedis } from '../support/redis-server';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { Visitor } from '../support/visitor';
import { dumpOf, membersOf, restore, settingsFor, takeOver, tokenIn } from './installation';

const dump = dumpOf('sets');
const [ALICE, SHOP] = [userOf('alice'), clientOf('shop-app')];
const codec = new AuthenticationCodec('4.2');

let redis: TestRedis;
let server: TestServer;
beforeAll(async () => {
  redis = await startRedis();
  server = await takeOver(redis, dump);
});
beforeEach(() => restore(redis.client, dump));

const accessBytes = (value: string, scope = ['read']) =>
  encodeAccessToken({
    value,
    tokenType: 'bearer',
    expiresAt: null,
    scope,
    refreshToken: null,
    information: NO_INFORMATION,
  });
const purge = async (on = server, from = dump) => {
  const { code, stderr } = await cli(on.database, ['purge'], settingsFor(redis, from));
  expect([code, code && stderr]).toEqual([0, 0]);
};

describe('what an application deletes', () => {
  it.each(['access', 'auth'])(
    'ends an access token by its key %s, and no login brings it back',
    async (kind) => {
      const { access_token } = (await server.login(SHOP, ALICE)).body;
      await redis.client.del(`${kind}:${access_token}`);
      expect(await server.isLive(access_token)).toBe(false);
      const next = (await server.login(SHOP, ALICE)).body.access_token;
      expect([await server.isLive(next), await server.isLive(access_token)]).toEqual([true, false]);
    },
  );

  it.each(['refresh', 'refresh_auth'])('ends a refresh token by its key %s', async (kind) => {
    const { refresh_token } = (await server.login(SHOP, ALICE)).body;
    await redis.client.del(`${kind}:${refresh_token}`);
    expect((await server.refresh(SHOP, refresh_token)).body.error).toBe('invalid_grant');
    expect((await server.login(SHOP, ALICE)).body.refresh_token).not.toBe(refresh_token);
  });

  it('is neither listed nor counted', async () => {
    const counts = async () => [
      (await server.listAll('/tokens')).length,
      (await server.admin('GET', '/overview')).body.live_tokens,
    ];
    const [listed, counted] = await counts();
    await redis.client.del(`access:${tokenIn(dump, 'password').accessToken}`);
    expect([listed, ...(await counts())]).toEqual([counted, listed - 1, counted - 1]);
  });

  it.each(['perennial:refresh_tokens', 'perennial:refresh_tokens_by_owner'])(
    'hides no token from a sign-out, if it is %s',
    async (key) => {
      const client = await server.addClient();
      const { access_token, refresh_token } = (await server.login(client, ALICE)).body;
      expect(
        await redis.client.del(key, `access:${access_token}`, `uname_to_access:${client.client_id}:alice`),
      ).toBe(3);
      await server.admin('DELETE', '/tokens?user_name=alice');
      expect((await server.refresh(client, refresh_token)).status).toBe(400);
    },
  );
});

describe('what an application writes', () => {
  const adminScope = { scope: ['perennial:admin'] };

  it('never has admin power', async () => {
    const authentication = codec.encode(authenticationOf(ADMIN.client_id, null, adminScope));
    await redis.client.mset({
      'access:one': accessBytes('one', adminScope.scope),
      'auth:one': authentication,
      'access:two': accessBytes('two', adminScope.scope),
      'auth:two': codec.encode(authenticationOf(ADMIN.client_id, null)),
    });
    for (const token of ['one', 'two'])
      expect([
        (await send(`${server.url}/admin/clients`, { headers: bearer(token) })).status,
        await server.isLive(token),
      ]).toEqual([401, false]);
  });

  it('leads to no admin token, by a refresh or by a replay', async () => {
    const own = await start({ settings: { ...redis.settings, PERENNIAL_REDIS_PREFIX: 'own:' } });
    const client = await own.addClient({ scope: ['read', 'perennial:admin'] });
    const user = await own.addUser({ authorities: ['PERENNIAL_ADMIN'] });
    const real = (await own.login(client, user)).body;
    expect([real.scope, await redis.client.keys('own:*')]).toEqual(['read perennial:admin', []]);
    await redis.client.mset({
      'own:refresh:forged': encodeRefreshToken({ value: 'forged', expiresAt: null }),
      'own:refresh_auth:forged': codec.encode(authenticationOf(client.client_id, user.username, adminScope)),
      [`own:perennial:spent:${sha256('spent')}`]: JSON.stringify({
        login: { clientId: client.client_id, userName: user.username },
        spentAt: Date.now(),
      }),
    });
    for (const token of ['forged', 'spent'])
      expect((await own.refresh(client, token)).body.error).toBe('invalid_grant');

    const narrowed = (await own.refresh(client, real.refresh_token, 'read')).body;
    expect([narrowed.scope, await own.isLive(narrowed.access_token)]).toEqual(['read', true]);
  });

  it.each([
    ['a field', { email: 'kim@example.com', username: 'Kim' }, 'kim@example.com'],
    ['no field', { id: 7, username: '7' }, 'member:7'],
  ])(
    'has the name that Spring indexed it by, where that is in %s of the principal',
    async (_, fields, name) => {
      const bytes = accessBytes(name);
      await redis.client.mset({
        [`access:${name}`]: bytes,
        [`auth:${name}`]: blobWithUser(authenticationOf('shop-app', 'x'), {
          principal: javaObject('com.example.Member', fields),
        }),
      });
      await redis.client.sadd(`uname_to_access:shop-app:${name}`, bytes);
      expect((await server.check(name)).body.user_name).toBe(name);
    },
  );

  it('is left alone where it is no token of ours, and Redis is never asked for KEYS', async () => {
    const { client } = redis;
    await client.mset({
      'access:counter': '7',
      'access:both': 'a',
      'auth:both': 'b',
      'session:1': 'c',
      'other:access:x': accessBytes('x'),
    });
    await client.hset('refresh:settings', 'a', 'b');
    await client.sadd('client_id_to_access:elsewhere', 'not Java');
    await client.zadd('client_id_to_access:sorted', 1, 'member');
    const foreign = async () =>
      Object.entries(await contentOf(client))
        .filter(([key]) => /counter|both|session|other:|settings|elsewhere|sorted/.test(key))
        .sort();
    const before = await foreign();
    await client.config('RESETSTAT');
    const app = await server.addClient({ client_id: 'sorted' });
    expect((await server.token(app)).status).toBe(200);
    for (const owner of ['client_id=sorted', 'client_id=shop-app', 'user_name=alice'])
      expect((await server.admin('DELETE', `/tokens?${owner}`)).status).toBe(200);
    await purge();
    expect([await server.isLive('counter'), await server.isLive('both')]).toEqual([false, false]);
    expect(await client.info('commandstats')).not.toMatch(/cmdstat_(keys|smembers|flush)/);
    expect([before.length, await foreign()]).toEqual([8, before]);
  });
});

it("shows Spring's tokens on the account page, and withdraws them", async () => {
  const { clientId, refreshToken } = dump.refreshTokens.find(
    ({ label }) => label === 'expired-access-live-refresh',
  );
  for (const other of new Set(dump.refreshTokens.map((token) => token.clientId)))
    if (other !== clientId) await server.admin('DELETE', `/tokens?client_id=${other}`);
  await redis.client.del(await redis.client.keys('perennial:*'));
  const visitor = await new Visitor(server.url).signIn(ALICE);
  const page = await visitor.request('/account');
  expect([page.text.includes(clientId), page.text.includes('shop-app')]).toEqual([true, false]);
  await visitor.submit(page);
  expect((await server.refresh(clientOf(clientId), refreshToken)).status).toBe(400);
});

it("finds a user's tokens of Spring's at once where Redis is too large to scan for a list", async () => {
  const expected = await server.listAll('/tokens?user_name=alice');
  await redis.client.eval("for i = 1, 21000 do redis.call('SET', 'cache:' .. i, '') end", 0);
  await redis.client.del(await redis.client.keys('perennial:*'));
  expect([expected.length > 2, await server.listAll('/tokens?user_name=alice', 2)]).toEqual([true, expected]);
});

it.each(['sets', 'lists'])('keeps no ended token in %s, and no index entry of one', async (label) => {
  const own = await takeOver(redis, dumpOf(label));
  const sizes = () =>
    Promise.all(
      ['client_id_to_access:app', 'uname_to_access:app:alice'].map(
        async (key) => (await membersOf(redis.client, key)).length,
      ),
    );
  const client = await own.addClient({ client_id: 'app' });
  const { refresh_token } = (await own.login(client, ALICE)).body;
  for (const scope of ['read', 'write', 'read', undefined]) await own.refresh(client, refresh_token, scope);
  expect(await sizes()).toEqual([1, 1]);

  await own.admin('PATCH', '/clients/app', { access_token_validity: 1, refresh_token_validity: 1 });
  const brief = (await own.login(client, ALICE, 'read')).body;
  expect(await sizes()).toEqual([2, 2]);
  await eventually(async () => expect(await redis.client.exists(`refresh:${brief.refresh_token}`)).toBe(0));
  await purge(own, dumpOf(label));
  const live = (await redis.client.keys('access:*')).length;
  const indexed = await Promise.all(
    (await redis.client.keys('client_id_to_access:*')).map((key) => membersOf(redis.client, key)),
  );
  const values = new Set(indexed.flat().map((bytes) => decodeAccessToken(bytes).value));
  expect([
    await sizes(),
    await redis.client.hlen('perennial:access_tokens'),
    await redis.client.zcard('perennial:access_tokens_by_owner'),
  ]).toEqual([[1, 1], live, 2 * live]);
  expect([
    await redis.client.exists([...values].map((value) => `access:${value}`)),
    await redis.client.ttl('client_id_to_access:app'),
  ]).toEqual([values.size, expect.closeTo(43_200, -2)]);
  await own.close();
});

it('leaves nothing behind once every token has expired', async () => {
  const own = await start({ settings: { ...redis.settings, PERENNIAL_REDIS_PREFIX: 'brief:' } });
  const client = await own.addClient({
    access_token_validity: 2,
    refresh_token_validity: 2,
    rotate_refresh_tokens: true,
  });
  const { refresh_token } = (await own.login(client, await own.addUser())).body;
  expect((await own.refresh(client, refresh_token)).status).toBe(200);
  await eventually(async () => expect(await redis.client.keys('brief:*')).toEqual([]));
});

it('keeps every login in a rollback, and takes its own indexes away', async () => {
  const client = await server.addClient({ token_per_login: true });
  const logins = [(await server.login(client, ALICE)).body, (await server.login(client, ALICE)).body];
  const { code, stdout } = await cli(server.database, ['rollback'], settingsFor(redis, dump));
  expect([code, stdout, await redis.client.keys('perennial:*')]).toEqual([
    0,
    expect.stringContaining('Ended logins: 0'),
    [],
  ]);
  for (const { refresh_token } of logins)
    expect((await server.refresh(client, refresh_token)).status).toBe(200);
});

it('goes on writing sets after it has met a list that an older Spring left', async () => {
  const [old, next] = [await server.addClient(), await server.addClient()];
  await redis.client.rpush(`client_id_to_access:${old.client_id}`, accessBytes('old'));
  for (const client of [old, next]) await server.token(client);
  expect([
    await redis.client.llen(`client_id_to_access:${old.client_id}`),
    await redis.client.type(`client_id_to_access:${next.client_id}`),
  ]).toEqual([2, 'set']);
});

it('signs out by an access token that Redis has expired', async () => {
  const { clientId, accessToken, refreshToken } = tokenIn(dump, 'expired-access-live-refresh');
  await send(`${server.url}/oauth/sign_out`, { method: 'DELETE', headers: bearer(accessToken) });
  expect((await server.refresh(clientOf(clientId), refreshToken)).status).toBe(400);
});
