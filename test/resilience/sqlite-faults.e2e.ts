import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { ClientStore } from '@perennial/domain/clients';
import { createSqliteDatabase, holdWriteLock } from '../support/database';
import { distinct, eventually, inParallel } from '../support/helpers';
import { send } from '../support/http';
import { spawnServer } from '../support/process';
import { start } from '../support/server';

const health = async (server, kind: string) => (await send(`${server.url}/health/${kind}`)).status;
/** Longer than a test may take. */
const NO_DEADLINE = { PERENNIAL_DATABASE_TIMEOUT_MS: '600000' };

async function serving(settings = {}) {
  const database = createSqliteDatabase();
  const server = await spawnServer(database, settings);
  const [client, user] = [await server.addClient({ token_per_login: true }), await server.addUser()];
  const { access_token, refresh_token } = (await server.login(client, user)).body;
  // A single statement, and a transaction.
  const writes = [() => server.token(client), () => server.refresh(client, refresh_token)];
  return { database, server, client, access_token, writes };
}

describe('while another process holds the write lock', () => {
  it('answers checks and probes, and writes when the lock is free', async () => {
    const { database, server, access_token, writes } = await serving(NO_DEADLINE);
    for (const write of writes) {
      const release = holdWriteLock(database);
      let isAnswered = false;
      const waiting = write().finally(() => (isAnswered = true));
      for (let round = 0; round < 20; round++) {
        const answers = [
          await server.isLive(access_token),
          await health(server, 'live'),
          await health(server, 'ready'),
        ];
        expect(answers).toEqual([true, 200, 200]);
      }
      expect(isAnswered).toBe(false);
      release();
      expect((await waiting).status).toBe(200);
    }
  });

  it('gives writes 503 at their deadline', async () => {
    const { database, writes } = await serving({ PERENNIAL_DATABASE_TIMEOUT_MS: '500' });
    const release = holdWriteLock(database);
    const answers = await inParallel(20, (index) => writes[index % 2]());
    expect(distinct(answers.map(({ status, headers }) => `${status} ${headers.has('retry-after')}`))).toEqual(
      ['503 true'],
    );
    release();
    for (const write of writes) expect((await write()).status).toBe(200);
  });
});

it('refreshes all through a large import, which works out its changes before it takes the write lock', async () => {
  const server = await start({ database: createSqliteDatabase() });
  const [client, user] = [await server.addClient({ rotate_refresh_tokens: true }), await server.addUser()];
  let { refresh_token } = (await server.login(client, user)).body;
  const clients = Array.from({ length: 1000 }, (_, index) => ({ client_id: `bulk-${index}`, public: true }));
  const checked = jest.spyOn(ClientStore.prototype, 'assertFits').mock.calls;
  let isDone = false;
  const imported = server.admin('POST', '/clients/import', clients).finally(() => (isDone = true));
  const statuses = [];
  let answeredMidway = 0;
  while (!isDone) {
    const checkedBefore = checked.length;
    const { status, body } = await server.refresh(client, refresh_token);
    statuses.push(status);
    refresh_token = body.refresh_token;
    if (checkedBefore > 0 && checked.length < clients.length) answeredMidway++;
  }
  expect([(await imported).body.created.length, distinct(statuses)]).toEqual([clients.length, [200]]);
  expect(answeredMidway).toBeGreaterThan(0);
});

describe('without room', () => {
  it('is not ready while the disk is full, before any write has failed', async () => {
    const server = await start({ database: createSqliteDatabase() });
    const statfs = jest.spyOn(fs, 'statfsSync');
    const disk = { bsize: 4096, blocks: 1000, bfree: 3, bavail: 3 } as fs.StatsFs;
    statfs.mockReturnValue(disk);
    expect([await health(server, 'ready'), await health(server, 'live')]).toEqual([503, 200]);
    // Some file systems tell nothing.
    statfs.mockReturnValue({ ...disk, blocks: 0, bfree: 0, bavail: 0 });
    expect(await health(server, 'ready')).toBe(200);
    statfs.mockRestore();
    expect(await health(server, 'ready')).toBe(200);
  });

  it('is not ready from a refused write until one would succeed, and waits for no lock to say so', async () => {
    const { database, server, client, access_token } = await serving(NO_DEADLINE);
    const limitFiles = (bytes: number | string) =>
      execFileSync('prlimit', [`--pid=${server.pid}`, `--fsize=${bytes}:`]);
    limitFiles(fs.statSync(`${database.url.slice('sqlite:'.length)}-wal`).size);
    await eventually(async () => {
      const answers = await inParallel(50, () => server.token(client));
      expect(answers.map(({ status }) => status)).toContain(503);
    });
    for (let probe = 0; probe < 3; probe++) expect(await health(server, 'ready')).toBe(503);
    expect(await server.isLive(access_token)).toBe(true);

    const release = holdWriteLock(database);
    limitFiles('unlimited');
    expect(await health(server, 'ready')).toBe(503);
    release();
    await eventually(async () => expect(await health(server, 'ready')).toBe(200));
    expect((await server.token(client)).status).toBe(200);
    expect(await database.count('perennial_meta', "name = 'trial_write'")).toBe(0);
  });
});
