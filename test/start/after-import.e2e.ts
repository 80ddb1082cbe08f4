import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { isSignedIn } from '../account/authenticator';
import { ADMIN } from '../support/api';
import { createDatabase, isMysql } from '../support/database';
import type { TestDatabase } from '../support/database';
import { inParallel, scratchFolder } from '../support/helpers';
import { createServableDatabase, migrate } from '../support/migrated-database';
import { cli, spawnServer } from '../support/process';
import { start } from '../support/server';
import { Visitor } from '../support/visitor';

const WITH_CONSOLE = { PERENNIAL_CONSOLE: undefined };
const exported = { bare: join(scratchFolder(), 'bare.json'), hashed: join(scratchFolder(), 'hashed.json') };

beforeAll(async () => {
  const server = await start();
  writeFileSync(exported.bare, (await server.admin('GET', '/clients/export')).text);
  writeFileSync(exported.hashed, (await cli(server.database, ['clients', 'export', '--with-hashes'])).stdout);
});

async function after(words: string[], database?: TestDatabase) {
  database ??= await createDatabase();
  expect(await cli(database, words)).toMatchObject({ code: 0 });
  return database;
}

/** Starts a server in this process, and gives the passwords that it prints. */
async function printedByStart(database: TestDatabase) {
  const write = jest.spyOn(process.stdout, 'write').mockImplementation(() => true);
  try {
    await (await start({ database, settings: WITH_CONSOLE })).close();
    return write.mock.calls.flatMap(([text]) => /password: (\S+)/.exec(String(text))?.[1] ?? []);
  } finally {
    write.mockRestore();
  }
}

it('prints one console admin that works, when two instances start at once after an import', async () => {
  const database = await after(['clients', 'import', exported.hashed]);
  const servers = await inParallel(2, () => spawnServer(database, WITH_CONSOLE));
  const passwords = servers.flatMap(({ output }) => /password: (\S+)/.exec(output.stdout)?.[1] ?? []);
  expect(passwords).toHaveLength(1);
  const visitor = await new Visitor(servers[0].url).signIn({
    username: 'console-admin',
    password: passwords[0],
  });
  expect(await isSignedIn(visitor)).toBe(true);
  expect((await servers[1].admin('GET', '/users/console-admin')).body.authorities).toEqual([
    'PERENNIAL_ADMIN',
  ]);
  expect(servers.map(({ output }) => output.stderr).join('')).toBe('');
});

it("says so if the imported admin client's secret is not the configured one, and leaves it", async () => {
  const database = await after(['clients', 'import', exported.bare]);
  const server = await spawnServer(database, WITH_CONSOLE);
  await server.printed(/username: console-admin/);
  await server.printed(/PERENNIAL_ADMIN_CLIENT_SECRET is not its secret.*/);
  expect((await server.token(ADMIN)).status).toBe(401);
});

it('gives one after `migrate` and `admin client`, and never again', async () => {
  const database = await after(['admin', 'client'], await after(['migrate']));
  expect(await printedByStart(database)).toHaveLength(1);
  await database.script('DELETE FROM perennial_users; DELETE FROM perennial_audit');
  await after(['clients', 'import', exported.hashed], database);
  expect([await printedByStart(database), await database.count('perennial_users')]).toEqual([[], 0]);
});

it('gives one after a first start that failed between the client and the user', async () => {
  const database = await createDatabase();
  await migrate(database);
  const failure = isMysql ? "SIGNAL SQLSTATE '45000'" : "BEGIN SELECT RAISE(ABORT, 'no'); END";
  await database.script(`CREATE TRIGGER fails BEFORE INSERT ON perennial_users FOR EACH ROW ${failure}`);
  await expect(printedByStart(database)).rejects.toThrow();
  expect(await database.count('oauth_client_details')).toBe(1);
  await database.script('DROP TRIGGER fails');
  expect(await printedByStart(database)).toHaveLength(1);
});

it('gives none to an installation that has been served without users', async () => {
  const database = await createServableDatabase();
  await (await start({ database })).close();
  expect([await printedByStart(database), await database.count('perennial_users')]).toEqual([[], 0]);
});
