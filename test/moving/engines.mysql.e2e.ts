import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterFile } from '../support/clean-up';
import { createDatabase, createSqliteDatabase, tableNames } from '../support/database';
import { scratchFolder } from '../support/helpers';
import { migrate } from '../support/migrated-database';
import { cli } from '../support/process';
import { start } from '../support/server';
import { copied, copy } from './copying';
import { documented } from './documented';

const inZone = ({ url }: { url: string }, zone: string) => ({
  url: `${url}${url.includes('?') ? '&' : '?'}sessionVariables=${encodeURIComponent(`time_zone='${zone}'`)}`,
});

it('names every value that MySQL cannot hold, and no secret, before it creates a table', async () => {
  const [source, target] = [createSqliteDatabase(), await createDatabase()];
  await migrate(source);
  await source.script(`
    INSERT INTO oauth_client_details (client_id, client_secret, access_token_validity, create_time) VALUES
      ('long', 'hunter2' || hex(zeroblob(125)), 1, NULL), ('words', '', 'an hour', NULL), ('wide', '', 2147483648, NULL),
      ('late', '', 1, '2040-01-01 00:00:00'), ('cafe', '', 1, NULL), ('CAFÉ', '', 1, NULL),
      ('fits', replace(hex(zeroblob(128)), '0', '😀'), 2147483647, '2038-01-19 03:14:07');
    INSERT INTO perennial_users (username, attributes) VALUES
      ('ann', NULL), ('Ann', NULL), ('ann ', NULL), ('bob', CAST(X'68756E74657232E9' AS TEXT)), ('eve', hex(zeroblob(8388608)));
    INSERT INTO oauth_code (code, authentication) VALUES ('hunter2', zeroblob(65536)), ('fits', zeroblob(65535));
    INSERT INTO oauth_approvals (userId, expiresAt) VALUES ('ann', '2031-02-30 00:00:00');
    INSERT INTO perennial_audit (actor) SELECT hex(zeroblob(200)) FROM oauth_client_details`);
  // MariaDB's packets hold 16 MB, which two columns together can exceed. MySQL 8 has 64 MB.
  const [{ packet }] = await target.query('SELECT @@max_allowed_packet AS packet');
  const isExceeded = packet < 18_000_000;
  if (isExceeded)
    await source.query(
      "INSERT INTO perennial_keys (kid, public_jwk, private_key) VALUES ('k', hex(zeroblob(4e6)), hex(zeroblob(5e6)))",
    );
  const { code, stdout, stderr } = await copy(source, target);
  expect([code, stdout, await tableNames(target)]).toEqual([1, '', []]);
  expect(stderr).not.toContain('hunter2');
  const lines = stderr.split('\n').filter((line) => line.startsWith('  '));
  const audit = /perennial_audit.actor, in the row where rowid = \d, has 400 characters/;
  expect(lines).toEqual(
    [
      /perennial_users.attributes, in the row where rowid = 4 \(username "bob"\), is not valid UTF-8/,
      /perennial_users.attributes, .*"eve".* has 16,777,216 bytes, and the column holds 16,777,215/,
      /perennial_users.username, .*"ann ".* differs only in .* rowid = 1 \(username "ann"\)/,
      ...Array(5).fill(audit),
      /perennial_audit.actor: at least 2 more/,
      /oauth_client_details.client_secret, .*"long".* has 257 characters, and the column holds 256/,
      /oauth_client_details.access_token_validity, .*"words".* is not a whole number/,
      /oauth_client_details.access_token_validity, .*"wide".* is outside the column's range/,
      /oauth_client_details.create_time, .*"late".* outside the years 1970 to 2038/,
      /oauth_client_details.client_id, .*"CAFÉ".* differs only in .*"cafe"/,
      /oauth_code.authentication, in the row where rowid = 1, has 65,536 bytes/,
      /oauth_approvals.expiresAt, .*userId "ann".* is not a valid date/,
      ...(isExceeded ? [/perennial_keys.private_key, .* too large for the target's max_allowed_packet/] : []),
    ].map((pattern) => expect.stringMatching(pattern)),
  );
});

it('keeps each date the same instant, through two other time zones', async () => {
  const [source, east, end] = [createSqliteDatabase(), await createDatabase(), createSqliteDatabase()];
  await migrate(source);
  await source.script(`
    INSERT INTO oauth_approvals (expiresAt, lastModifiedAt) VALUES ('2031-07-01 20:00:00', '9999-12-31 23:59:59');
    INSERT INTO oauth_code (code, create_time) VALUES ('code', '2021-07-01 20:00:00')`);
  const dates = 'SELECT expiresAt, lastModifiedAt, create_time FROM oauth_approvals, oauth_code';
  await copied(source, inZone(east, '+08:00'));
  await east.query("SET time_zone = '+08:00'");
  expect(await east.query(dates)).toEqual([
    {
      expiresAt: '2031-07-02 04:00:00',
      lastModifiedAt: '9999-12-31 23:59:59',
      create_time: '2021-07-02 04:00:00',
    },
  ]);
  // Spring's JVM wrote the approvals in one zone, and the database has another.
  await east.script('ALTER TABLE oauth_approvals MODIFY expiresAt TIMESTAMP NULL');
  await east.query("SET time_zone = '-05:00'");
  await east.query("UPDATE oauth_approvals SET expiresAt = '2031-07-02 04:00:00'");
  await copied({ url: `${inZone(east, '-05:00').url}&serverTimezone=Asia/Shanghai` }, end);
  expect(await end.query(dates)).toEqual(await source.query(dates));
});

it("moves an adopted database of odd shapes, once its repeated keys have had the docs' cure", async () => {
  const [source, target] = [await createDatabase('latin1'), createSqliteDatabase()];
  const settings = { PERENNIAL_CLIENT_TABLE: 'sys_client' };
  await source.script(`
    SET sql_mode = '';
    CREATE TABLE sys_client (CLIENT_ID VARCHAR(64), authorized_grant_types TEXT, access_token_validity VARCHAR(9),
      archived BIT(1), trusted CHAR(5), autoapprove BIT(1), create_time DATETIME, tenant INT);
    INSERT INTO sys_client VALUES ('café', 'password', '60', b'1', 'true', b'1', '0000-00-00 00:00:00', 1);
    CREATE TABLE oauth_access_token (token_id VARCHAR(256), authentication_id VARCHAR(256), token LONGBLOB);
    CREATE TABLE oauth_approvals (userId VARCHAR(64));
    INSERT INTO oauth_approvals VALUES ('twice'), ('twice');
    CREATE TABLE orders (id INT)`);
  expect((await copy(source, target, settings)).stderr).toContain('run `perennial migrate` first');
  await migrate(source, 'sys_client');
  const server = await start({ database: source, settings });
  const client = await server.addClient({ token_per_login: true });
  const tokens = [await server.token(client), await server.token(client)].map(
    ({ body }) => body.access_token,
  );
  await server.close();
  await source.query("UPDATE oauth_access_token SET authentication_id = 'same' WHERE client_id = ?", [
    client.client_id,
  ]);

  const { stderr } = await copy(source, target, settings);
  const [, condition] = /authentication_id, in the row where (.*?') \(.* is the same as/.exec(stderr)!;
  expect(await source.count('oauth_access_token', condition)).toBe(2);
  await source.query(documented('Values that do not fit', 'sql'));
  expect((await copied(source, target, settings)).stdout).toMatch(
    /not Perennial's: (orders, sys_client.tenant|sys_client.tenant, orders)\./,
  );
  expect(await target.query("SELECT * FROM sys_client WHERE client_id = 'café'")).toMatchObject([
    { access_token_validity: 60, archived: 1, trusted: 1, autoapprove: '1', create_time: null },
  ]);
  expect(await target.count('oauth_approvals')).toBe(2);
  const moved = await start({ database: target, settings });
  for (const token of tokens) expect(await moved.isLive(token)).toBe(true);
});

it('takes the URL and the password from files, with the documented privileges, and creates the database last', async () => {
  const [{ database: source }, other] = [await start(), await createDatabase()];
  const url = new URL(`${other.url.split('?')[0]}_new?createDatabaseIfNotExist=true`);
  const name = url.pathname.slice(1);
  const user = name.slice(-16);
  await other.script(`CREATE USER '${user}'@'%' IDENTIFIED BY 'p@ss/word'; CREATE USER '${user}'@localhost IDENTIFIED BY 'p@ss/word';
    GRANT SELECT, INSERT, UPDATE, DELETE, CREATE, ALTER ON ${name}.* TO '${user}'@'%', '${user}'@localhost`);
  afterFile(() =>
    other.script(`DROP USER '${user}'@'%', '${user}'@localhost; DROP DATABASE IF EXISTS ${name}`),
  );
  Object.assign(url, { username: user, password: '' });
  const files = {
    COPY_TO_URL_FILE: join(scratchFolder(), 'url'),
    COPY_TO_PASSWORD_FILE: join(scratchFolder(), 'password'),
  };
  writeFileSync(files.COPY_TO_URL_FILE, `${url}\n`);
  writeFileSync(files.COPY_TO_PASSWORD_FILE, 'p@ss/word\n');
  expect(await cli(source, ['copy', '--dry-run'], files)).toMatchObject({ code: 0 });
  expect(await other.query('SHOW DATABASES LIKE ?', [name])).toEqual([]);
  expect(await cli(source, ['copy'], files)).toMatchObject({ code: 0 });
  expect(await other.count(`${name}.perennial_keys`)).toBe(2);
});
