import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { RedisTokenStore, SqlTokenStore, TokenRevoker } from '@perennial/domain/tokens';
import { signedWithSharedKey } from '../jwt/installation';
import { startRedis } from '../support/redis-server';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { Visitor } from '../support/visitor';
import { importInto, md5, rowsOf } from './bulk';

declare const HAS_REDIS: boolean;

afterEach(() => jest.restoreAllMocks());

const fileOf = (password: string, count = 300) =>
  `username,password_hash\n${rowsOf(count, (index) => `u${index},${md5(password)}`)}`;

/** Also gives the users who have needed a sweep of their own. */
async function replacePasswords(server: TestServer, count = 300) {
  const finish = jest.spyOn(TokenRevoker.prototype, 'finish');
  expect((await importInto(server, fileOf('new', count))).body).toMatchObject({ passwords_replaced: count });
  expect(await server.database.count('perennial_revocations')).toBe(0);
  return [...new Set(finish.mock.calls.map(([{ owner }]) => owner.userName))];
}

(HAS_REDIS ? it : it.skip)("ends the tokens in Redis together, Spring's too", async () => {
  const redis = await startRedis();
  const server = await start({ settings: redis.settings });
  const [app, other] = [await server.addClient(), await server.addUser()];
  await importInto(server, fileOf('old'));
  const logIn = async (username: string, password = 'old') =>
    (await server.login(app, { username, password })).body;
  const [ofSpring, refreshOnly] = [await logIn('u0'), await logIn('u1')];
  // Spring's have no entry in our index, and an old refresh token has none in Spring's either.
  await redis.client.del(
    ...(await redis.client.keys('*perennial:*_tokens*')),
    ...(await redis.client.keys('*uname_to_access:*:u1')),
    `access:${refreshOnly.access_token}`,
  );
  const pairs = [ofSpring, refreshOnly, await logIn('u299'), await logIn(other.username, other.password)];

  expect(await replacePasswords(server)).toEqual([]);
  const alive = [];
  for (const { access_token, refresh_token } of pairs)
    alive.push([await server.isLive(access_token), (await server.refresh(app, refresh_token)).status]);
  expect(alive).toEqual([
    [false, 400],
    [false, 400],
    [false, 400],
    [true, 200],
  ]);
});

it("ends Spring's JWTs and our rows together, and sweeps only somebody who has very many", async () => {
  const server = await start({ settings: { PERENNIAL_TOKEN_STORE: 'jwt', PERENNIAL_JWT_KEY: '123' } });
  const [app, other] = [await server.addClient(), await server.addUser()];
  await importInto(server, fileOf('old'));
  const exp = Math.floor(Date.now() / 1000) + 43_200;
  const tokens = ['u0', 'u299', other.username].map((user_name) =>
    signedWithSharedKey({ client_id: app.client_id, user_name, scope: ['read'], jti: randomUUID(), exp }),
  );
  const logIn = async (username: string) => (await server.login(app, { username, password: 'old' })).body;
  const own = await logIn('u8');
  for (let count = 0; count < 101; count++) await logIn('u7');
  tokens.push(own.access_token);

  expect(await replacePasswords(server)).toEqual(['u7']);
  expect(await Promise.all(tokens.map((token) => server.isLive(token)))).toEqual([false, false, true, false]);
  expect((await server.refresh(app, own.refresh_token)).status).toBe(400);
  expect(await server.database.count('oauth_access_token', "user_name = 'u7'")).toBe(0);
});

(HAS_REDIS ? it : it.skip)('ends admin tokens before it turns to Redis', async () => {
  const server = await start({ settings: (await startRedis()).settings });
  const app = await server.addClient({ scope: ['perennial:admin'] });
  await importInto(server, fileOf('old'));
  await importInto(server, 'username,authorities\nu0,PERENNIAL_ADMIN');
  const { body } = await server.login(app, { username: 'u0', password: 'old' }, 'perennial:admin');
  const ask = async () =>
    (await server.admin('GET', '/users', undefined, { authorization: `Bearer ${body.access_token}` })).status;
  const statuses = [await ask()];
  jest.spyOn(RedisTokenStore.prototype, 'sweepAtOnce').mockImplementationOnce(async () => {
    statuses.push(await ask());
    return [];
  });
  await replacePasswords(server);
  expect(statuses).toEqual([200, 401]);
});

it('goes user by user if the batch fails', async () => {
  const server = await start();
  const app = await server.addClient();
  await importInto(server, fileOf('old', 20));
  const { body } = await server.login(app, { username: 'u1', password: 'old' });
  jest.spyOn(SqlTokenStore.prototype, 'sweepAtOnce').mockRejectedValue(new Error('Too slow'));
  expect(await replacePasswords(server, 20)).toHaveLength(20);
  expect(await server.isLive(body.access_token)).toBe(false);
});

it('ends the codes together too', async () => {
  const server = await start();
  const [app, other] = [await server.addClient(), await server.addUser()];
  await importInto(server, fileOf('old', 20));
  for (const user of [{ username: 'u1', password: 'old' }, other])
    await (await new Visitor(server.url).signIn(user)).approve(app.client_id);
  expect(await server.database.count('oauth_code')).toBe(2);
  expect(await replacePasswords(server, 20)).toEqual([]);
  expect(await server.database.count('oauth_code')).toBe(1);
});

(HAS_REDIS ? it : it.skip)(
  'ends what Spring has indexed before the scan, and shows meanwhile that it is at work',
  async () => {
    const redis = await startRedis();
    const server = await start({ settings: redis.settings });
    const app = await server.addClient();
    await importInto(server, fileOf('old', 20));
    const { body } = await server.login(app, { username: 'u0', password: 'old' });
    await redis.client.del(...(await redis.client.keys('*perennial:*_tokens*')));
    const seen: unknown[] = [];
    const { sweepAtOnce } = RedisTokenStore.prototype;
    jest.spyOn(RedisTokenStore.prototype, 'sweepAtOnce').mockImplementationOnce(function (
      this: RedisTokenStore,
      batch,
    ) {
      // A scan that takes more than one of its steps.
      jest.spyOn(this['removal']['indexer'], 'catchUp').mockImplementationOnce(async function* () {
        seen.push(await server.isLive(body.access_token));
        await sleep(1100);
        const now = Date.now();
        yield 0;
        seen.push(await server.database.count('perennial_revocations', `touched_at >= ${now}`));
      });
      return sweepAtOnce.call(this, batch);
    });
    await replacePasswords(server, 20);
    expect(seen).toEqual([false, 20]);
  },
);
