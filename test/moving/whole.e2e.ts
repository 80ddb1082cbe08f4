import { createLocalJWKSet, jwtVerify } from 'jose';
import { afterPassword, enrol, isSignedIn, nextCode } from '../account/authenticator';
import { discover } from '../openid/provider';
import { createDatabase, createSqliteDatabase, snapshot } from '../support/database';
import type { TestDatabase } from '../support/database';
import { send } from '../support/http';
import { migrate } from '../support/migrated-database';
import { freePort } from '../support/process';
import { start } from '../support/server';
import { fixture, FIXTURES } from '../upgrade/fixtures';
import { copied } from './copying';

// From SQLite to the engine under test, and back.

/** One that each column of that type holds, and that a careless copy would change. */
function awkwardValue(type: string, position: number) {
  if (/CHAR|TEXT/.test(type)) return `${position}é😀\0\ufffd'\\ `;
  if (type === 'BLOB') return Buffer.from([0xac, 0xed, 0, 0xff, position]);
  if (type === 'DATETIME') return `2031-07-01 12:00:${10 + position}`;
  if (type === 'TINYINT(1)') return 1;
  return type === 'INT' ? -(2 ** 31) + position : 2n ** 53n + 1n + BigInt(2 * position);
}

it('carries every column of every table that a migrated database has', async () => {
  const [source, middle, end] = [createSqliteDatabase(), await createDatabase(), createSqliteDatabase()];
  await migrate(source);
  const selected: Record<string, string> = {};
  for (const { name: table } of await source.query("SELECT name FROM sqlite_master WHERE type = 'table'")) {
    const columns = await source.query('SELECT name, type, pk FROM pragma_table_info(?)', [table]);
    selected[table] = columns.map(({ name }) => `typeof(\`${name}\`) || hex(\`${name}\`)`).join();
    // The record of migrations is made anew, and must come out the same.
    if (table === 'perennial_migrations') continue;
    const insert = (valueOf: (column, position: number) => unknown) =>
      source.query(`INSERT INTO ${table} VALUES (${columns.map(() => '?').join()})`, columns.map(valueOf));
    await insert(({ type }, position) => awkwardValue(type, position));
    await insert(({ pk }) => (pk ? '7' : null));
  }
  expect(Object.keys(selected).length).toBeGreaterThan(30);

  const { stdout, stderr } = await copied(source, middle);
  expect(stdout).toMatch(/^Copied \d+ rows .* verified[^]*\n {2}oauth_access_token +2\n[^]*Set DATABASE_URL/);
  expect(stdout).not.toMatch(/Warning|Not copied/);
  expect(stderr).toMatch(/Checking oauth_code: 2 rows[^]*Copying oauth_code: 2 rows[^]*Verifying oauth_code/);
  await copied(middle, end);
  expect(await snapshot(end, selected)).toEqual(await snapshot(source, selected));
});

it('keeps a user signed in, with the same sub, password, second factor, tokens and keys', async () => {
  const port = String(await freePort());
  const serve = (database: TestDatabase) =>
    start({ database, settings: { PORT: port, PERENNIAL_ENCRYPTION_KEY: 'the key' } });
  let server = await serve(createSqliteDatabase());
  const scope = 'openid read';
  const app = await server.addClient({
    scope: scope.split(' '),
    access_token_format: 'jwt',
    resource_ids: ['api'],
  });
  const [plain, user] = [await server.addClient(), await server.addUser({ username: '欧阳 雪😀' })];
  const opaque = (await server.login(plain, user)).body;
  const revoked = (await server.token(plain)).body.access_token;
  await server.post('/oauth/revoke', plain, { token: revoked });
  const { visitor, secret } = await enrol(server, user);
  const { code } = await visitor.approve(app.client_id, { scope });
  const first = (await server.redeem(app, code)).body;
  let tokens = first;

  for (const target of [await createDatabase(), createSqliteDatabase()]) {
    await server.close();
    await copied(server.database, target);
    server = await serve(target);

    const keys = createLocalJWKSet((await send((await discover(server)).jwks_uri)).body);
    const identityIn = async (token: string) => {
      const { payload, protectedHeader } = await jwtVerify(token, keys);
      return { sub: payload.sub, kid: protectedHeader.kid };
    };
    const identity = await identityIn(first.id_token);
    expect(identity).toEqual({ sub: expect.any(String), kid: expect.any(String) });
    expect([
      await isSignedIn(visitor),
      await server.isLive(opaque.access_token),
      await server.isLive(tokens.access_token),
      await server.isLive(revoked),
    ]).toEqual([true, true, true, false]);
    tokens = (await server.refresh(app, tokens.refresh_token)).body;
    expect(await identityIn(tokens.id_token)).toEqual(identity);

    const login = await afterPassword(server, user);
    expect(await isSignedIn(login.visitor)).toBe(false);
    await login.visitor.submit(login.page, { code: nextCode(secret) });
    expect(await isSignedIn(login.visitor)).toBe(true);
    // The approval has come along, so no page asks for it.
    expect((await login.visitor.authorize(app.client_id, { scope })).location).toContain('code=');
    // The audit numbers its entries on from the copied ones.
    await server.addUser();
  }
});

it('copies storage format 1 as it is, without changing it', async () => {
  const { facts, restore, atRecording } = fixture(FIXTURES[1].at(-1)!);
  const { database, settings } = await restore();
  const [target, migrations] = [createSqliteDatabase(), await database.count('perennial_migrations')];
  await copied(database, target, settings);
  expect(await database.count('perennial_migrations')).toBe(migrations);
  atRecording();
  const server = await start({ database: target, settings });
  expect((await server.check(facts.shared.access_token)).body).toEqual(facts.checked);
  expect((await server.login({ client_id: 'shop', client_secret: 'first-secret' }, facts.user)).status).toBe(
    200,
  );
});
