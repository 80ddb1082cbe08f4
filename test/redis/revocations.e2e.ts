import { createServableDatabase } from '../support/migrated-database';
import { inParallel } from '../support/helpers';
import { cli } from '../support/process';
import { startRedis } from '../support/redis-server';
import { relayTo } from '../support/relay';
import { start } from '../support/server';

async function onRedis() {
  const [database, redis] = [await createServableDatabase(), await startRedis()];
  return { database, redis, server: await start({ database, settings: redis.settings }) };
}

describe('an instance that is 40 ms from Redis', () => {
  let near;
  let far;
  beforeAll(async () => {
    const { database, redis, server } = await onRedis();
    const relay = await relayTo(redis.url);
    [near, far] = [
      server,
      await start({ database, settings: { ...redis.settings, PERENNIAL_REDIS_URL: relay.url } }),
    ];
    relay.delayBy(40);
  });

  it.each(['client_id', 'user_name', 'a spent token'])(
    'ends, by %s, a login that rotates on a near one without a pause',
    async (way) => {
      const [client, user] = [await near.addClient({ rotate_refresh_tokens: true }), await near.addUser()];
      const first = (await near.login(client, user)).body.refresh_token;
      let answer = await near.refresh(client, first);
      let [newest, isAcknowledged] = [answer.body, false];
      const revocation = (
        way === 'a spent token'
          ? far.post('/oauth/revoke', client, { token: first })
          : far.admin('DELETE', `/tokens?${way}=${way === 'client_id' ? client.client_id : user.username}`)
      ).finally(() => (isAcknowledged = true));
      for (let rotations = 0; answer.status === 200 && !isAcknowledged; rotations++) {
        expect(rotations).toBeLessThan(3000);
        newest = answer.body;
        answer = await near.refresh(client, newest.refresh_token);
      }
      if (answer.status === 200) newest = answer.body;
      expect([
        (await revocation).status,
        await near.isLive(newest.access_token),
        (await near.refresh(client, newest.refresh_token)).status,
      ]).toEqual([200, false, 400]);
    },
  );
});

it('hands a new login no access token whose refresh token a removal has just made invalid', async () => {
  const { redis, server } = await onRedis();
  const [client, user] = [await server.addClient(), await server.addUser()];
  const first = (await server.login(client, user)).body;
  expect(await redis.client.del(`refresh_auth:${first.refresh_token}`)).toBe(1);
  const second = (await server.login(client, user)).body;
  await server.post('/oauth/revoke', client, { token: first.refresh_token });
  expect([await server.isLive(first.access_token), await server.isLive(second.access_token)]).toEqual([
    false,
    true,
  ]);
});

it('finishes, at a purge, a removal that has stopped between the two tokens', async () => {
  const { database, redis, server } = await onRedis();
  const client = await server.addClient();
  const logIn = async () => (await server.login(client, await server.addUser())).body;
  const [ended, other] = [await logIn(), await logIn()];
  await redis.client.del(`refresh_auth:${ended.refresh_token}`);
  expect([
    (await cli(database, ['purge'], redis.settings)).code,
    await server.isLive(ended.access_token),
    await server.isLive(other.access_token),
    await redis.client.hlen('perennial:refresh_tokens'),
  ]).toEqual([0, false, true, 1]);
});

describe('a Redis that is full', () => {
  const fill = (redis) => redis.client.config('SET', 'maxmemory', '1');

  it.each([
    ['ours', []],
    [
      "Spring's, which have no index entries",
      ['access', 'refresh'].flatMap((kind) => [
        `perennial:${kind}_tokens`,
        `perennial:${kind}_tokens_by_owner`,
      ]),
    ],
  ])("ends a disabled user's tokens, and nobody else's: %s", async (_, indexKeys) => {
    const { database, redis, server } = await onRedis();
    const client = await server.addClient();
    const users = await inParallel(2, () => server.addUser());
    const [ended, other] = await Promise.all(
      users.map(async (user) => (await server.login(client, user)).body),
    );
    for (const key of indexKeys) await redis.client.del(key);
    await fill(redis);
    expect([
      (await server.token(client)).status,
      (await server.admin('PATCH', `/users/${users[0].username}`, { enabled: false })).status,
      await server.isLive(ended.access_token),
      await redis.client.exists(`refresh:${ended.refresh_token}`),
      await server.isLive(other.access_token),
      await database.count('perennial_revocations'),
      (await server.admin('GET', '/tokens')).status,
    ]).toEqual([503, 200, false, 0, true, 0, 200]);
  });

  it('is purged, also of the ended tokens in a list', async () => {
    const [database, redis] = [await createServableDatabase(), await startRedis()];
    const settings = { ...redis.settings, PERENNIAL_REDIS_INDEX_TYPE: 'list' };
    const server = await start({ database, settings });
    const client = await server.addClient({ token_per_login: true });
    const [, ended] = [await server.token(client), (await server.token(client)).body];
    await redis.client.del(`access:${ended.access_token}`, `auth:${ended.access_token}`);
    await fill(redis);
    expect([
      (await cli(database, ['purge'], settings)).code,
      await redis.client.hlen('perennial:access_tokens'),
      await redis.client.llen(`client_id_to_access:${client.client_id}`),
    ]).toEqual([0, 1, 1]);
  });
});
