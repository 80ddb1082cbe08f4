import { startResourceApp } from '../libraries/resource-app';
import { eventually } from '../support/helpers';
import { bearer, send } from '../support/http';
import { freePort } from '../support/process';
import { startRedis } from '../support/redis-server';
import type { TestRedis } from '../support/redis-server';
import { relayTo } from '../support/relay';
import { start } from '../support/server';

/** It never starts a failover, and announces itself where no other sentinel hears of its epoch. */
const sentinelOf = ({ port }: { port: number }, epoch: number, configuration: string[] = []) =>
  startRedis(
    [
      `sentinel monitor main 127.0.0.1 ${port} 9`,
      `sentinel config-epoch main ${epoch}`,
      'sentinel rename-command main PUBLISH ECHO',
      ...configuration,
    ],
    { enableReadyCheck: false },
    ['--sentinel'],
  );

const urlOf = (sentinels: { port: number }[], login = '', options = '') =>
  `redis-sentinel://${login}${sentinels.map(({ port }) => `127.0.0.1:${port}`).join()}/0?master=main${options}`;

const on = (url: string, settings = {}) =>
  start({ settings: { PERENNIAL_TOKEN_STORE: 'redis', PERENNIAL_REDIS_URL: url, ...settings } });

const demote = async (redis: TestRedis) => redis.client.replicaof('127.0.0.1', await freePort());

/** Two masters. The deposed one still has a token that has ended on the other. */
async function splitBrain(configuration: string[] = []) {
  const [deposed, master] = [await startRedis(configuration), await startRedis(configuration)];
  const server = await on(deposed.url);
  const ended: string = (await server.token(await server.addClient())).body.access_token;
  await server.close();
  return { deposed, master, ended };
}

async function expectToBeOn(master: TestRedis, server, ended: string) {
  expect(await server.isLive(ended)).toBe(false);
  const { access_token } = (await server.token(await server.addClient())).body;
  expect(await master.client.exists(`access:${access_token}`)).toBe(1);
}

async function guardOn(url: string) {
  const app = await startResourceApp('Fastify', { redis: { url } });
  return async (token: string) => (await send(`${app}/api/me`, { headers: bearer(token) })).status;
}

it('believes the sentinel with the highest epoch, against a majority and a master that knows no better', async () => {
  const { deposed, master, ended } = await splitBrain();
  const url = urlOf([
    await sentinelOf(deposed, 1),
    await sentinelOf(deposed, 1),
    await sentinelOf(master, 2),
  ]);
  await expectToBeOn(master, await on(url), ended);
  expect(await (await guardOn(url))(ended)).toBe(401);
});

it('does not go back to a deposed master when only a sentinel that is behind answers', async () => {
  const { deposed, master, ended } = await splitBrain();
  const [behind, ahead] = [await sentinelOf(deposed, 1), await sentinelOf(master, 2)];
  const server = await on(urlOf([behind, ahead]));
  await expectToBeOn(master, server, ended);
  await ahead.stop();
  await master.client.client('KILL', 'TYPE', 'normal');
  expect([(await server.check(ended)).status, (await server.check(ended)).status]).toEqual([503, 503]);
  await ahead.restart();
  await eventually(() => expectToBeOn(master, server, ended));
});

it('does not go back to a deposed master whose successor it has only heard of', async () => {
  const [deposed, master] = [await startRedis(), await startRedis()];
  const [behind, ahead] = [await sentinelOf(deposed, 1), await sentinelOf(master, 2)];
  await Promise.all([ahead.stop(), master.stop()]);
  const server = await on(urlOf([behind, ahead]));
  const ended = (await server.token(await server.addClient())).body.access_token;
  expect(await server.isLive(ended)).toBe(true);
  await ahead.restart();
  await eventually(async () => expect((await server.check(ended)).status).toBe(503));
  await ahead.stop();
  expect([(await server.check(ended)).status, (await server.check(ended)).status]).toEqual([503, 503]);
});

it('asks the sentinels that the URL does not name', async () => {
  const { deposed, master, ended } = await splitBrain();
  const other = await sentinelOf(master, 2);
  const behind = await sentinelOf(deposed, 1, [
    `sentinel known-sentinel main 127.0.0.1 ${other.port} ${await other.client.call('SENTINEL', 'MYID')}`,
    // It could otherwise learn from the other's greetings.
    'sentinel rename-command main SUBSCRIBE ECHO',
  ]);
  await eventually(async () =>
    expect(String(await behind.client.call('SENTINEL', 'SENTINELS', 'main'))).toContain('flags,sentinel,'),
  );
  await expectToBeOn(master, await on(urlOf([behind])), ended);
});

it.each([
  ['ROLE', '+role -info -hello'],
  ['INFO', '-role +info'],
  ['HELLO', '-role -info'],
])('passes over a replica, by %s', async (_, rules) => {
  const { deposed, master, ended } = await splitBrain([`user app on >secret ~* +@all ${rules}`]);
  await demote(deposed);
  const sentinels = [await sentinelOf(deposed, 0), await sentinelOf(master, 0)];
  await expectToBeOn(master, await on(urlOf(sentinels, 'app:secret@')), ended);
  await expect(on(urlOf([sentinels[0]], 'app:secret@'))).rejects.toThrow('its sentinels name a replica');
});

it('goes by the majority where it may ask for nothing but the address', async () => {
  const { deposed, ended } = await splitBrain();
  const unwilling = await startRedis(
    ['ROLE', 'INFO', 'HELLO'].map((name) => `rename-command ${name} ""`),
    { enableReadyCheck: false },
  );
  const little = ['user little on >secret +sentinel|get-master-addr-by-name'];
  const sentinels = [
    await sentinelOf(deposed, 0, little),
    await sentinelOf(unwilling, 0, little),
    await sentinelOf(unwilling, 0, little),
  ];
  const server = await on(urlOf(sentinels, '', '&sentinelUsername=little&sentinelPassword=secret'));
  await expectToBeOn(unwilling, server, ended);
});

it('does not wait for a sentinel that hangs', async () => {
  const { master, ended } = await splitBrain();
  const [hung, sound] = [await sentinelOf(master, 1), await sentinelOf(master, 1)];
  hung.signal('SIGSTOP');
  // Longer than a test may take.
  const server = await on(urlOf([hung, sound]), { PERENNIAL_DATABASE_TIMEOUT_MS: '600000' });
  await expectToBeOn(master, server, ended);
});

it('takes no deposed master in place of one that is down', async () => {
  const { deposed, master, ended } = await splitBrain();
  const guard = await guardOn(urlOf([await sentinelOf(deposed, 1), await sentinelOf(master, 2)]));
  await master.stop();
  expect(await guard(ended)).toBe(503);
});

it('leaves a deposed master once a sentinel that knows better can be reached', async () => {
  const { deposed, master, ended } = await splitBrain();
  const relay = await relayTo((await sentinelOf(master, 2)).url);
  relay.set('down');
  const guard = await guardOn(urlOf([await sentinelOf(deposed, 1), relay]));
  expect(await guard(ended)).toBe(200);
  relay.set('up');
  await eventually(async () => expect(await guard(ended)).toBe(401));
});

it('leaves a master that is demoted under its connection, though it only reads', async () => {
  const { deposed, master, ended } = await splitBrain();
  const guard = await guardOn(urlOf([await sentinelOf(deposed, 0), await sentinelOf(master, 0)]));
  expect(await guard(ended)).toBe(200);
  await demote(deposed);
  await eventually(async () => expect(await guard(ended)).toBe(401));
});

it('leaves no connection to a sentinel when it closes', async () => {
  const sentinel = await sentinelOf(await startRedis(), 0);
  const clients = async () =>
    String(await sentinel.client.client('LIST'))
      .trim()
      .split('\n');
  const server = await on(urlOf([sentinel]));
  await eventually(async () => expect(String(await clients())).toContain('cmd=subscribe'));
  await server.close();
  await eventually(async () => expect(await clients()).toHaveLength(1));
});
