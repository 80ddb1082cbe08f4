import { existsSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createSqliteDatabase } from '../support/database';
import { scratchFolder } from '../support/helpers';
import { BIN, cli, launch, listening } from '../support/process';
import { baseSettings, start } from '../support/server';
import type { TestServer } from '../support/server';
import { pathOf } from './copying';
import { documented } from './documented';

const refusal = (text: string) => ({ code: 1, stdout: '', stderr: expect.stringContaining(text) });

let server: TestServer;
beforeAll(async () => void (server = await start()));

it('backs up and restores as the docs say, over the -wal file of a crash', async () => {
  const folder = scratchFolder();
  const settings = { ...baseSettings({ url: '' }), PERENNIAL_ENCRYPTION_KEY: 'the key' };
  const serve = () => listening(launch([process.execPath, BIN, 'serve'], settings, folder));
  const run = (heading: string) =>
    launch(
      ['bash', '-ec', `perennial() { "${process.execPath}" "${BIN}" "$@"; }\n${documented(heading)}`],
      settings,
      folder,
    ).exited;
  const first = await serve();
  const [client, user] = [await first.addClient(), await first.addUser()];
  const tokens = (await first.login(client, user)).body;
  expect(await run('Back up SQLite')).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(
      /Clients: 2\. Built-in users: 1\.[^]*A restore needs PERENNIAL_ENCRYPTION_KEY/,
    ),
  });
  expect(readdirSync(folder).sort()).toEqual(['backup.sqlite', 'data']);
  expect(statSync(join(folder, 'backup.sqlite')).mode & 0o777).toBe(0o600);

  await first.admin('DELETE', `/users/${user.username}`);
  const later = await first.addClient();
  expect(await first.isLive(tokens.access_token)).toBe(false);
  await first.stop('SIGKILL');
  expect(statSync(join(folder, 'data/perennial.sqlite-wal')).size).toBeGreaterThan(0);
  for (let times = 0; times < 2; times++) expect(await run('Restore SQLite')).toMatchObject({ code: 0 });
  const replaced = readdirSync(join(folder, 'data')).filter((name) => name.startsWith('replaced'));
  expect(replaced.map((name) => readdirSync(join(folder, 'data', name)).length).sort()).toEqual([1, 3]);

  const second = await serve();
  expect(await second.isLive(tokens.access_token)).toBe(true);
  expect([(await second.login(client, user)).status, (await second.token(later)).status]).toEqual([200, 401]);
});

it('has all that was acknowledged before it, and only whole transactions, while a server writes', async () => {
  const backup = createSqliteDatabase();
  let acknowledged = 0;
  for (; acknowledged < 17; acknowledged++) await server.addClient();
  let isDone = false;
  const run = cli(server.database, ['backup', pathOf(backup)]).finally(() => (isDone = true));
  while (!isDone) await server.addClient();
  expect(await run).toMatchObject({ code: 0 });
  const clients = await backup.count('oauth_client_details');
  expect(clients).toBeGreaterThan(acknowledged);
  expect(await backup.count('perennial_audit', "action = 'client.create'")).toBe(clients);
  expect(await backup.query('PRAGMA journal_mode')).toEqual([{ journal_mode: 'delete' }]);
});

it('replaces a file only when told to, and never with a backup that had no room', async () => {
  const folder = scratchFolder();
  const file = join(folder, 'backup.sqlite');
  writeFileSync(file, 'earlier');
  expect(await cli(server.database, ['backup', file])).toMatchObject(refusal('add --force'));
  const cramped = ['prlimit', '--fsize=100000', process.execPath, BIN, 'backup', file, '--force'];
  expect(await launch(cramped, baseSettings(server.database)).exited).toMatchObject(refusal('Is there room'));
  expect([readdirSync(folder), readFileSync(file, 'utf8')]).toEqual([['backup.sqlite'], 'earlier']);

  const inRedis = { PERENNIAL_TOKEN_STORE: 'redis', PERENNIAL_REDIS_URL: 'redis://127.0.0.1:1' };
  expect((await cli(server.database, ['backup', file, '--force'], inRedis)).stdout).toContain('are in Redis');
  expect(readFileSync(file, 'latin1')).toMatch(/^SQLite format 3/);
});

it("refuses the database's own files, and the name of another that is in use", async () => {
  const [live, folder] = [pathOf(server.database), scratchFolder()];
  symlinkSync(live, join(folder, 'link'));
  writeFileSync(join(folder, 'other-wal'), '');
  for (const [file, message] of [
    [join(folder, 'link'), "the database's own files"],
    [`${live}-wal`, "the database's own files"],
    [join(folder, 'other'), 'other-wal is beside it'],
    [join(folder, 'no/backup'), 'its folder does not exist'],
  ])
    expect(await cli(server.database, ['backup', file, '--force'])).toMatchObject(refusal(message));
});

it('makes no empty backup of a source that is missing or empty', async () => {
  const [source, folder] = [createSqliteDatabase(), scratchFolder()];
  const backUp = () => cli(source, ['backup', join(folder, 'backup.sqlite')]);
  expect(await backUp()).toMatchObject(refusal('There is no database at'));
  expect(existsSync(pathOf(source))).toBe(false);
  writeFileSync(pathOf(source), '');
  expect(await backUp()).toMatchObject(refusal('nothing to back up'));
  expect(readdirSync(folder)).toEqual([]);
});
