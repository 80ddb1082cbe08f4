import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { startResourceApp } from '../libraries/resource-app';
import { ADMIN } from '../support/api';
import { createDatabase } from '../support/database';
import type { TestDatabase } from '../support/database';
import { eventually, ROOT, scratchFolder } from '../support/helpers';
import { bearer, send } from '../support/http';
import { freePort, spawnServer } from '../support/process';
import { startRedis } from '../support/redis-server';
import { start } from '../support/server';

let database: TestDatabase;
let client;
let user;
/** Each group has its own, since any server on a database would finish its sign-outs, whichever Redis it has. */
async function setUpDatabase() {
  database = await createDatabase();
  const server = await start({ database });
  [client, user] = [await server.addClient({ token_per_login: true }), await server.addUser()];
  await server.close();
}

const on = (url: string, settings = {}) =>
  start({ database, settings: { PERENNIAL_TOKEN_STORE: 'redis', PERENNIAL_REDIS_URL: url, ...settings } });
const ready = (server) => send(`${server.url}/health/ready`);

async function expectServed(server) {
  const { refresh_token } = (await server.login(client, user)).body;
  const { access_token } = (await server.refresh(client, refresh_token)).body;
  expect([await server.isLive(access_token), (await ready(server)).status]).toEqual([true, 200]);
  return access_token;
}

describe('connecting', () => {
  beforeAll(setUpDatabase);

  it('takes a password and a database number, and says what is wrong with either', async () => {
    const redis = await startRedis(['requirepass p@ss/word'], { password: 'p@ss/word', db: 3 });
    const at = `127.0.0.1:${redis.port}`;
    const token = await expectServed(await on(`redis://:p%40ss%2Fword@${at}/3`));
    expect(await redis.client.exists(`access:${token}`)).toBe(1);
    expect(await (await on(`redis://${at}/3`, { PERENNIAL_REDIS_PASSWORD: 'p@ss/word' })).isLive(token)).toBe(
      true,
    );
    expect(
      await (await on(`redis://${at}/3`, { PERENNIAL_REDIS_PASSWORD: 'p@ss/word\r\n' })).isLive(token),
    ).toBe(true);
    await expect(on(`redis://${at}`)).rejects.toThrow('Redis needs a password (PERENNIAL_REDIS_URL)');
    for (const path of ['', '/3'])
      await expect(on(`redis://wrong@${at}${path}`)).rejects.toThrow('refused the user name or password');
    await expect(on(`redis://p%40ss%2Fword@${at}/99`)).rejects.toThrow('has no database of this number');
    await expect(on(`redis://127.0.0.1:${await freePort()}`)).rejects.toThrow(
      /cannot be reached.*ECONNREFUSED/,
    );
  });

  it('needs no more than the ACL of the docs', async () => {
    const [, rules] = /^ACL SETUSER perennial (.*)$/m.exec(readFileSync(join(ROOT, 'docs/redis.md'), 'utf8'));
    // Before version 7, SELECT is not in @connection. Taking it out here shows whether the rules name it.
    const redis = await startRedis([`user perennial ${rules.replace('+@connection', '$& -select')}`]);
    const server = await on(`redis://perennial:secret@127.0.0.1:${redis.port}/2`, {
      PERENNIAL_REDIS_PREFIX: 'app_oauth:',
    });
    await expectServed(server);
    expect((await server.admin('GET', '/overview')).status).toBe(200);
    expect((await server.admin('DELETE', `/tokens?user_name=${user.username}`)).body.refresh_tokens).toBe(1);
    expect(await redis.client.acl('LOG')).toEqual([]);
    await expect(on(`redis://perennial:secret@127.0.0.1:${redis.port}`)).rejects.toThrow('denies this user');
  });

  it('verifies the server over TLS, and shows its own certificate', async () => {
    const [key, cert] = ['key.pem', 'cert.pem'].map((name) => join(scratchFolder(), name));
    const request =
      'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -subj /CN=test -addext subjectAltName=IP:127.0.0.1';
    execFileSync('openssl', [...request.split(' '), '-keyout', key, '-out', cert], { stdio: 'ignore' });
    const port = await freePort();
    await startRedis([
      `tls-port ${port}`,
      `tls-cert-file ${cert}`,
      `tls-key-file ${key}`,
      `tls-ca-cert-file ${cert}`,
    ]);
    const identity = `ssl-cert=${cert}&ssl-key=${key}`;
    await expectServed(await on(`rediss://127.0.0.1:${port}?ssl-ca=${cert}&${identity}`));
    await expect(on(`rediss://127.0.0.1:${port}?${identity}`)).rejects.toThrow(/self.signed/);
    await expect(on(`rediss://localhost:${port}?ssl-ca=${cert}&${identity}`)).rejects.toThrow(
      /does not match/,
    );
    const named = `rediss://localhost:${port}?${identity}`;
    await expectServed(await on(`${named}&sslMode=REQUIRED`));
    await expectServed(await on(`${named}&sslMode=VERIFY_CA&ssl-ca=${cert}`));
    await expect(on(`${named}&sslMode=VERIFY_CA`)).rejects.toThrow(/self.signed.*ssl-ca.*sslMode=REQUIRED/);
  });

  it('refuses a Redis Cluster, with the reason', async () => {
    const { url } = await startRedis(['cluster-enabled yes', `cluster-port ${await freePort()}`]);
    for (const path of ['', '/1'])
      await expect(on(url + path)).rejects.toThrow(/Redis Cluster, which is not supported: the keys/);
  });

  it('follows the sentinels to a new master', async () => {
    const quick = 'repl-diskless-sync-delay 0';
    const master = await startRedis([quick]);
    const replica = await startRedis([quick, `replicaof 127.0.0.1 ${master.port}`]);
    await eventually(async () =>
      expect(await replica.client.info('replication')).toContain('master_link_status:up'),
    );
    const sentinel = await startRedis(
      [`sentinel monitor main 127.0.0.1 ${master.port} 1`, 'requirepass guard'],
      { password: 'guard', enableReadyCheck: false },
      ['--sentinel'],
    );
    const url = `redis-sentinel://127.0.0.1:${await freePort()},127.0.0.1:${sentinel.port}/2?sentinelPassword=guard`;
    await expect(on(`${url}#other`)).rejects.toThrow(
      'no sentinel that answers and knows a master of this name',
    );
    const server = await on(`${url}#main`);
    const before = await expectServed(server);
    await replica.client.select(2);
    await eventually(async () => expect(await replica.client.exists(`access:${before}`)).toBe(1));
    await eventually(() => sentinel.client.call('SENTINEL', 'FAILOVER', 'main'));
    await eventually(async () => {
      const { access_token } = (await server.token(client)).body;
      expect([
        await replica.client.exists(`access:${access_token}`),
        (await replica.client.role())[0],
      ]).toEqual([1, 'master']);
    });
    expect(await server.isLive(before)).toBe(true);
  });
});

describe('an outage', () => {
  let redis;
  let server;
  let tokens;
  beforeAll(async () => {
    await setUpDatabase();
    redis = await startRedis(['appendonly yes', 'appendfsync always']);
    server = await spawnServer(database, {
      ...redis.settings,
      PERENNIAL_DATABASE_TIMEOUT_MS: '2000',
      PERENNIAL_LOG_LEVEL: 'debug',
    });
    tokens = (await server.login(client, user)).body;
  });

  async function expectNoWrites() {
    const answers = [
      await server.token(client),
      await server.refresh(client, tokens.refresh_token),
      await server.post('/oauth/revoke', client, { token: tokens.access_token }),
    ];
    expect(answers.map(({ status, body }) => [status, body.error])).toEqual(
      Array(3).fill([503, 'temporarily_unavailable']),
    );
    expect(await ready(server)).toMatchObject({
      status: 503,
      body: { detail: expect.stringContaining('Redis') },
    });
    expect((await send(`${server.url}/health/live`)).status).toBe(200);
  }

  async function expectRecovery() {
    await eventually(async () => expect((await ready(server)).status).toBe(200));
    await expectServed(server);
    expect(await server.isLive(tokens.access_token)).toBe(true);
    for (const token of [tokens.access_token, tokens.refresh_token])
      expect(server.output.stderr).not.toContain(token);
  }

  it.each([
    ['is down', () => redis.stop(), () => redis.restart()],
    ['hangs', () => redis.signal('SIGSTOP'), () => redis.signal('SIGCONT')],
  ])('gives 503 while Redis %s, and lets admins in', async (_, begin, end) => {
    const app = await startResourceApp('Fastify', { redis: { url: redis.url, timeoutMs: 500 } });
    const guarded = async () =>
      (await send(`${app}/api/me`, { headers: bearer(tokens.access_token) })).status;
    await begin();
    await expectNoWrites();
    for (const path of ['/oauth/check_token', '/oauth/introspect'])
      expect((await server.post(path, client, { token: tokens.access_token })).status).toBe(503);
    const { access_token } = (await server.token(ADMIN)).body;
    expect([
      (await send(`${server.url}/admin/clients`, { headers: bearer(access_token) })).status,
      await guarded(),
    ]).toEqual([200, 503]);
    await end();
    await expectRecovery();
    await eventually(async () => expect(await guarded()).toBe(200));
  });

  it.each([
    [
      'a replica',
      async () => redis.client.replicaof('127.0.0.1', await freePort()),
      () => redis.client.replicaof('NO', 'ONE'),
    ],
    [
      'full',
      () => redis.client.config('SET', 'maxmemory', '1'),
      () => redis.client.config('SET', 'maxmemory', '0'),
    ],
  ])('gives 503 for a write while Redis is %s, and goes on checking', async (state, begin, end) => {
    await begin();
    if (state === 'a replica') await expectNoWrites();
    else expect([(await server.token(client)).status, (await ready(server)).status]).toEqual([503, 503]);
    expect(await server.isLive(tokens.access_token)).toBe(true);
    await end();
    await expectRecovery();
  });

  it('finishes a sign-out that it cut short, and ends admin tokens without waiting', async () => {
    const mixed = await server.addClient({ scope: ['read', 'perennial:admin'] });
    const admin = await server.addUser({ authorities: ['PERENNIAL_ADMIN'] });
    const [powerful, plain] = [
      (await server.login(mixed, admin)).body,
      (await server.login(mixed, admin, 'read')).body,
    ];
    const revoked = (await server.login(mixed, admin, 'perennial:admin')).body.access_token;
    await redis.stop();
    expect((await server.post('/oauth/revoke', mixed, { token: revoked })).status).toBe(200);
    expect(await database.count('oauth_refresh_token', `perennial_user_name = '${admin.username}'`)).toBe(1);
    expect((await server.admin('DELETE', `/tokens?user_name=${admin.username}`)).status).toBe(503);
    expect(await database.count('oauth_refresh_token', `perennial_user_name = '${admin.username}'`)).toBe(0);
    await redis.restart();
    await eventually(async () =>
      expect([await server.isLive(powerful.access_token), await server.isLive(plain.access_token)]).toEqual([
        false,
        false,
      ]),
    );
  });
});
