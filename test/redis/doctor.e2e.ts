import { doctor, examine } from '../adoption/installations';
import { statelessDatabase } from '../jwt/installation';
import type { TestDatabase } from '../support/database';
import { cli, freePort } from '../support/process';
import { contentOf, startRedis } from '../support/redis-server';
import type { TestRedis } from '../support/redis-server';
import { dumpOf, restore, settingsFor } from './installation';

const dump = dumpOf('sets-with-prefix');
let redis: TestRedis;
let database: TestDatabase;
beforeAll(async () => {
  [redis, database] = [await startRedis(['appendonly yes']), await statelessDatabase()];
});
beforeEach(() => restore(redis.client, dump));

async function curesWith(settings = {}) {
  const { findings } = await examine(database, { ...settingsFor(redis, dump), ...settings });
  return Object.fromEntries(
    findings
      .filter(({ code }) => /redis|stored_tokens|key_generator/.test(code))
      .map(({ code, severity, cure }) => [code, `${severity}: ${cure}`]),
  );
}

it('counts what carries over, and changes nothing', async () => {
  const before = await contentOf(redis.client);
  const count = (kind: string) =>
    Object.keys(before).filter((key) => key.startsWith(`${dump.prefix}${kind}:`)).length;
  const { stdout } = await cli(database, ['doctor'], settingsFor(redis, dump));
  expect(stdout).toContain(`127.0.0.1:${redis.port}/0, prefix "app_oauth:", indexes are sets`);
  expect(stdout).toContain(`Access tokens    ${count('access')} of ${count('access')} carry over`);
  expect(stdout).toContain(`Refresh tokens   ${count('refresh')} of ${count('refresh')} carry over`);
  expect(stdout).toContain('will write 4.2');
  expect([await curesWith(), await contentOf(redis.client, { withOurs: true })]).toEqual([{}, before]);
});

it.each(['', 'app_oauth', 'app_oauth:access:'])('finds the prefix when it is set to "%s"', async (prefix) => {
  expect(await curesWith({ PERENNIAL_REDIS_PREFIX: prefix })).toEqual({
    redis_prefix: 'warning: Set PERENNIAL_REDIS_PREFIX=app_oauth:',
    no_stored_tokens: expect.stringContaining('PERENNIAL_REDIS_URL'),
  });
});

it('finds that there is no prefix, and the right database', async () => {
  expect((await curesWith({ PERENNIAL_REDIS_URL: `${redis.url}/5` })).redis_database).toContain('in /0');
  await restore(redis.client, dumpOf('lists'));
  expect((await curesWith()).redis_prefix).toBe('warning: Unset PERENNIAL_REDIS_PREFIX.');
});

it("names a fork's indexes, and no other collection", async () => {
  const { client } = redis;
  const [key] = await client.keys(`${dump.prefix}access:*`);
  await client.zadd(`${dump.prefix}client_id_to_access_z:web`, 1, (await client.getBuffer(key))!);
  await client.zadd(`${dump.prefix}online`, 1, key.slice(`${dump.prefix}access:`.length));
  await client.sadd(`${dump.prefix}staging:client_id_to_access:web`, (await client.getBuffer(key))!);
  await client.zadd(`${dump.prefix}high_scores`, 1, 'kim');
  const { findings } = await examine(database, settingsFor(redis, dump));
  expect(findings.find(({ code }) => code === 'redis_foreign_indexes')).toMatchObject({
    holds_up: true,
    message: expect.stringContaining(
      'in app_oauth:client_id_to_access_z:* (sorted sets), app_oauth:online (sorted sets). ',
    ),
  });
});

it('notices the keys of another generator', async () => {
  for (const key of await redis.client.keys(`${dump.prefix}auth_to_access:*`))
    await redis.client.rename(key, `${key}-salt`);
  expect(await curesWith()).toEqual({ other_key_generator: expect.stringContaining('token_per_login') });
});

it('warns of eviction and of missing persistence', async () => {
  await redis.client.config('SET', 'maxmemory-policy', 'volatile-lru', 'appendonly', 'no');
  expect(await curesWith()).toEqual({
    redis_eviction: expect.stringMatching(/^warning.*noeviction/),
    redis_persistence: expect.stringMatching(/^warning.*appendonly/),
  });
  await redis.client.config('SET', 'maxmemory-policy', 'noeviction', 'save', '3600 1');
  expect(await curesWith()).toEqual({ redis_snapshots: expect.stringMatching(/^note/) });
});

it('blocks on a Redis that cannot be reached, and shows no password', async () => {
  const report = await doctor(database, {
    ...redis.settings,
    PERENNIAL_REDIS_URL: `redis://:hunter2@127.0.0.1:${await freePort()}`,
  });
  expect(report).toMatchObject({
    ok: false,
    findings: [{ message: expect.stringContaining('PERENNIAL_REDIS_URL') }],
  });
  expect(JSON.stringify(report)).not.toContain('hunter2');
});
