import { existsSync } from 'node:fs';
import {
  createDatabase,
  createSqliteDatabase,
  holdWriteLock,
  isMysql,
  tableNames,
} from '../support/database';
import { migrate } from '../support/migrated-database';
import { cli, launchCli } from '../support/process';
import { start } from '../support/server';
import { copied, copy, pathOf } from './copying';

const refusal = (text: string) => ({ code: 1, stdout: '', stderr: expect.stringContaining(text) });
const NOT_FINISHED = 'a `perennial copy` that has not finished';

async function migrated(database = createSqliteDatabase()) {
  await migrate(database);
  return database;
}

async function withUsers(count: number) {
  const database = await migrated();
  await database.script(`
    WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${count})
    INSERT INTO perennial_users (username, authorities, enabled) SELECT 'user-' || i, '[]', 1 FROM n`);
  return database;
}

it('refuses a target that has been started once, or that has a table of somebody else', async () => {
  const [source, used, foreign] = [await withUsers(1), (await start()).database, await createDatabase()];
  await foreign.script('CREATE TABLE orders (id INT)');
  expect(await copy(source, used)).toMatchObject(refusal('The target is not empty'));
  expect([await used.count('oauth_client_details'), await used.count('perennial_users')]).toEqual([1, 0]);
  expect(await copy(source, foreign)).toMatchObject(refusal('not empty: it has the table orders'));
  expect(await tableNames(foreign)).toEqual(['orders']);
});

it('leaves nothing to serve when it is killed, and can be run again', async () => {
  const [source, target] = [await withUsers(20_000), await createDatabase()];
  const run = launchCli(source, ['copy', '--to', target.url]);
  await run.printed(/Copying perennial_users/);
  expect((await run.stop('SIGKILL')).code).toBeNull();
  await expect(start({ database: target })).rejects.toThrow(NOT_FINISHED);

  await target.query("INSERT INTO perennial_users (username) VALUES ('of the first run')");
  await copied(source, target);
  expect(await target.count('perennial_users')).toBe(20_000);
  await start({ database: target });
});

it('notices a value that has not arrived as it was sent, and does not release the target', async () => {
  const [source, target] = [await withUsers(3), await migrated(await createDatabase())];
  await target.script(
    isMysql
      ? 'CREATE TRIGGER spoils BEFORE INSERT ON perennial_users FOR EACH ROW SET NEW.enabled = 0'
      : 'CREATE TRIGGER spoils AFTER INSERT ON perennial_users BEGIN UPDATE perennial_users SET enabled = 0; END',
  );
  expect(await copy(source, target)).toMatchObject(refusal('perennial_users has other values in the target'));
  await expect(start({ database: target })).rejects.toThrow(NOT_FINISHED);
});

it('copies one moment of a source that is in use, and warns of what came after', async () => {
  const [server, target] = [await start(), await migrated()];
  const client = await server.addClient({ token_per_login: true });
  const newToken = async () => (await server.token(client)).body.access_token;
  const early = await newToken();
  const release = holdWriteLock(target);
  const run = launchCli(server.database, ['copy', '--to', target.url]);
  await run.printed(/Checking/);
  // The number of rows stays the same.
  await server.post('/oauth/revoke', client, { token: early });
  const late = await newToken();
  release();
  const { code, stdout } = await run.exited;
  expect([code, stdout]).toEqual([
    2,
    expect.stringMatching(/Warning: the source was written to.*oauth_access_token/),
  ]);
  expect(stdout).not.toContain('Next:');
  const moved = await start({ database: target });
  expect([await moved.isLive(early), await moved.isLive(late)]).toEqual([true, false]);
});

if (!isMysql) {
  it('stops when another copy takes over the target', async () => {
    const [source, target] = [await withUsers(3), await migrated()];
    await target.script(`CREATE TRIGGER other AFTER INSERT ON perennial_users
      BEGIN UPDATE perennial_meta SET value = 'another run' WHERE name = 'unfinished_copy'; END`);
    expect(await copy(source, target)).toMatchObject(refusal('Another copy has taken over'));
    expect(await copy(target, createSqliteDatabase())).toMatchObject(refusal(NOT_FINISHED));
  });

  it('empties nothing once another copy has taken over', async () => {
    const [source, target] = [await withUsers(1), await withUsers(3)];
    await target.script(`INSERT INTO perennial_meta (name, value) VALUES ('unfinished_copy', 'an earlier run');
      INSERT INTO perennial_client_settings (client_id) VALUES ('of the other');
      CREATE TRIGGER other AFTER UPDATE ON perennial_meta
      BEGIN UPDATE perennial_meta SET value = 'another run' WHERE name = 'unfinished_copy'; END`);
    expect(await copy(source, target)).toMatchObject(refusal('Another copy has taken over'));
    expect([await target.count('perennial_client_settings'), await target.count('perennial_users')]).toEqual([
      1, 3,
    ]);
    expect(await cli(target, ['backup', pathOf(createSqliteDatabase())])).toMatchObject(
      refusal(NOT_FINISHED),
    );
  });

  it('lets only one have a database that a server and a copy reach at once', async () => {
    const [source, copyFirst, serverFirst] = [await withUsers(1), await migrated(), await migrated()];
    await copyFirst.script(`CREATE TRIGGER copy AFTER INSERT ON oauth_client_details
      BEGIN INSERT INTO perennial_meta (name, value) VALUES ('unfinished_copy', 'a run'); END`);
    await expect(start({ database: copyFirst })).rejects.toThrow(NOT_FINISHED);

    await serverFirst.script(`CREATE TRIGGER server AFTER INSERT ON perennial_meta
      BEGIN INSERT OR IGNORE INTO oauth_client_details (client_id) VALUES ('of the server'); END`);
    expect(await copy(source, serverFirst)).toMatchObject(refusal('The target is not empty'));
    expect([
      await serverFirst.count('oauth_client_details'),
      await serverFirst.count('perennial_meta', "name = 'unfinished_copy'"),
    ]).toEqual([1, 0]);
  });

  it('creates no file for a dry run, a missing source, or one of a later release', async () => {
    const [source, target] = [await withUsers(2), createSqliteDatabase()];
    expect((await copied(source, target, {}, '--dry-run')).stdout).toMatch(/^All 2 rows .* fit/);
    expect(await copy(createSqliteDatabase(), target)).toMatchObject(refusal('There is no database at'));
    await source.script('CREATE TABLE perennial_later (id INT); ALTER TABLE perennial_users ADD later INT');
    expect(await copy(source, target)).toMatchObject(
      refusal('would lose: perennial_users.later, perennial_later.'),
    );
    expect(existsSync(pathOf(target))).toBe(false);
  });

  it.each([
    [(url: string) => url.replace('/test.', '/./test.'), 'The target is the source'],
    [() => 'mysql://app:hunter2#@127.0.0.1:1/oauth', '--to is not a valid URL'],
    [() => 'mysql://app:hunter2@127.0.0.1:1/oauth', 'Cannot open the database at 127.0.0.1:1/oauth'],
  ])('names what is wrong with the target, and no password: %#', async (urlFor, message) => {
    const source = await withUsers(1);
    const result = await cli(source, ['copy', '--to', urlFor(source.url)]);
    expect(result).toMatchObject(refusal(message));
    expect(result.stderr).not.toContain('hunter2');
  });
}
