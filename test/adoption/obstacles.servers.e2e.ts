import { uniqueName } from '../support/api';
import { createDatabase } from '../support/database';
import type { TestDatabase } from '../support/database';
import { scratchFolder } from '../support/helpers';
import { describeWith, privateServer } from '../support/private-server';
import type { Engine } from '../support/private-server';
import { adopt, migrate } from '../support/spring-database';
import { Visitor } from '../support/visitor';
import {
  databaseWith,
  examine,
  expectBlocked,
  expectReady,
  MYISAM_DDL,
  REFERENCE_DDL,
  SHORT_KEYS_DDL,
  signInOn,
} from './installations';

const ROWS = 'SELECT, INSERT, UPDATE, DELETE';

/** Starts a server for the enclosing block, and gives a maker of databases on it. */
function serverWith(engine: Engine, options: () => string[]) {
  let url: string;
  beforeAll(
    async () => void (url = await privateServer(engine, options(), { TMPDIR: scratchFolder() })),
    180_000,
  );
  return (ddl?: string, charset = 'utf8') =>
    ddl ? databaseWith(ddl, charset, url) : createDatabase(charset, url);
}

/** The page size is fixed when InnoDB first makes its files, so it gets new ones. */
function smallPages() {
  const folder = scratchFolder();
  return [
    '--innodb-page-size=4k',
    `--innodb-data-home-dir=${folder}`,
    `--innodb-log-group-home-dir=${folder}`,
  ];
}

async function withGlobal(database: TestDatabase, name: string, value: string, work: () => Promise<unknown>) {
  await database.script(`SET @before = @@GLOBAL.${name}; SET GLOBAL ${name} = ${value}`);
  await work().finally(() => database.script(`SET GLOBAL ${name} = @before`));
}

/** The database as a new account sees it. In `grants`, `$db` and `$user` stand for their names. */
async function asAccount(database: TestDatabase, grants: string): Promise<TestDatabase> {
  const url = new URL(database.url);
  url.username = uniqueName('u').replace('-', '');
  const sql = `CREATE USER $user@localhost; ${grants}`;
  await database.script(sql.replaceAll('$db', url.pathname.slice(1)).replaceAll('$user', url.username));
  return { ...database, url: url.href };
}

function itJudgesPrivileges(install: ReturnType<typeof serverWith>, defaultRole: string) {
  const lacks = (blockers: { message: string }[]) =>
    blockers.map(({ message }) => message.split(' ')[3]).sort();

  it('names the missing privileges, with a cure that works', async () => {
    const database = await asAccount(
      await install(SHORT_KEYS_DDL),
      'GRANT SELECT ON $db.* TO $user@localhost',
    );
    const blockers = await expectBlocked(database, 'missing_privilege');
    expect(lacks(blockers)).toEqual(['ALTER', 'CREATE', 'DELETE', 'INSERT', 'UPDATE']);
    await database.script(blockers[0].cure.split(';')[0]);
    await expectReady(database);
  });

  it('counts privileges from a role within a role, on a pattern', async () => {
    const grants = `CREATE ROLE $user_outer, $user_inner; GRANT ALL ON \`perennial\\_%\`.* TO $user_inner;
      GRANT $user_inner TO $user_outer; GRANT $user_outer TO $user@localhost;
      SET DEFAULT ROLE $user_outer ${defaultRole} $user@localhost`;
    await expectReady(await asAccount(await install(SHORT_KEYS_DDL), grants));
  });

  it('knows that a grant on the database hides one on a pattern', async () => {
    const grants = `GRANT ALL ON \`per%\`.* TO $user@localhost; GRANT ${ROWS}, CREATE ON $db.* TO $user@localhost`;
    const database = await asAccount(await install(SHORT_KEYS_DDL), grants);
    expect(lacks(await expectBlocked(database, 'missing_privilege'))).toEqual(['ALTER']);
  });

  it('needs only the rows of single tables once another account has migrated', async () => {
    const database = await install(SHORT_KEYS_DDL);
    await migrate(database);
    const tables = (await database.query('SHOW TABLES')).map((row) => String(Object.values(row)[0]));
    const grants = (onCodes: string) =>
      tables
        .map((name) => `GRANT ${name === 'oauth_code' ? onCodes : ROWS} ON $db.${name} TO $user@localhost`)
        .join(';');
    await expectReady(await asAccount(database, grants(ROWS)));
    const partial = await asAccount(
      database,
      grants('SELECT, UPDATE, DELETE, INSERT (code, authentication)'),
    );
    expect(await expectBlocked(partial, 'missing_privilege')).toMatchObject([
      { message: 'The account lacks INSERT on oauth_code.' },
    ]);
  });

  it("weighs the account's limits against the pool", async () => {
    const database = await asAccount(
      await install(),
      'GRANT ALL ON $db.* TO $user@localhost; ALTER USER $user@localhost WITH MAX_USER_CONNECTIONS 5 MAX_UPDATES_PER_HOUR 9000',
    );
    expect(await examine(database)).toMatchObject({
      ok: true,
      codes: expect.arrayContaining(['few_connections']),
    });
    expect(await examine(database, { PERENNIAL_DATABASE_POOL_SIZE: '5' })).toMatchObject({
      ok: true,
      codes: expect.arrayContaining(['hourly_limit']),
    });
    const isTooFew = async (PERENNIAL_WORKERS: string) =>
      (await examine(database, { PERENNIAL_DATABASE_POOL_SIZE: '2', PERENNIAL_WORKERS })).codes.includes(
        'few_connections',
      );
    expect([await isTooFew('2'), await isTooFew('3')]).toEqual([false, true]);
  });
}

describeWith('mysql57')('MySQL 5.7 without large prefixes', () => {
  const install = serverWith('mysql57', () => [
    ...['--innodb-large-prefix=OFF', '--innodb-file-format=Antelope', '--innodb-default-row-format=compact'],
    ...['--log-bin=log', '--server-id=1', '--sync-binlog=0'],
  ]);

  it.each([
    ['an empty database', undefined, 'utf8mb4'],
    ["the specification's tables in latin1", REFERENCE_DDL, 'latin1'],
    ['utf8mb4 tables', SHORT_KEYS_DDL, 'utf8mb4'],
    ['DYNAMIC tables', SHORT_KEYS_DDL.replaceAll('\n);', '\n) ROW_FORMAT=DYNAMIC;'), 'utf8'],
    ['MyISAM tables', MYISAM_DDL, 'utf8'],
  ])('serves %s', async (_, ddl, charset) => expectReady(await install(ddl, charset)));

  it('tells long names apart, and refuses a user name that its key cannot hold', async () => {
    const database = await install();
    expect((await examine(database)).codes).toContain('short_keys');
    const server = await adopt(database);
    const app = await server.addClient();
    const [one, other] = ['a', 'A'].map((last) => '😀'.repeat(60) + 'x'.repeat(130) + last);
    const users = [await server.addUser({ username: one }), await server.addUser({ username: other })];
    const add = (username: string) => server.admin('POST', '/users', { username, password: 'correct horse' });
    expect((await add(one)).status).toBe(409);
    expect(await add(`${one}b`)).toMatchObject({ status: 400, text: expect.stringContaining('too long') });

    await (await new Visitor(server.url).signIn(users[0])).approve(app.client_id);
    expect((await (await new Visitor(server.url).signIn(users[1])).authorize(app.client_id)).status).toBe(
      200,
    );
    await server.close();
  });

  it('foresees that a key from the time of large prefixes prevents any ALTER', async () => {
    const database = await install();
    await withGlobal(database, 'innodb_large_prefix', 'ON', () =>
      database.script(
        'CREATE TABLE oauth_code (code VARCHAR(256) PRIMARY KEY, authentication BLOB) ROW_FORMAT=DYNAMIC',
      ),
    );
    await expectBlocked(database, 'key_too_long');
  });

  it.each([
    ['binlog_format', 'STATEMENT', 'statement_binlog', SHORT_KEYS_DDL],
    ['enforce_gtid_consistency', 'ON', 'gtid_without_transactions', MYISAM_DDL],
    ['tx_read_only', 'ON', 'read_only', undefined],
  ])('foresees the failure with %s = %s', async (name, value, code, ddl) => {
    const database = await install(ddl);
    await withGlobal(database, name, value, () => expectBlocked(database, code));
  });

  it('does not wait for the request that a small max_allowed_packet would fail', async () => {
    const database = await install();
    await withGlobal(database, 'max_allowed_packet', '65536', async () =>
      expect((await examine(database)).blockers).toMatchObject([{ code: 'small_packets' }]),
    );
  });

  it.each([
    ['max_prepared_stmt_count', '0'],
    ['sql_safe_updates', 'ON'],
    ['sql_big_selects', 'OFF'],
  ])('serves with %s = %s', async (name, value) => {
    const database = await install();
    await withGlobal(database, name, value, async () => {
      expect((await examine(database)).blockers).toEqual([]);
      await signInOn(database);
    });
  });
});

describeWith('mariadb')('MariaDB with pages of 4 KB', () => {
  const install = serverWith('mariadb', smallPages);
  const DDL = SHORT_KEYS_DDL.replace(' ROW_FORMAT=COMPACT', '');

  it.each([
    ['an empty database', undefined],
    ['adopted tables', DDL],
    ['Aria tables', MYISAM_DDL.replaceAll('MyISAM', 'Aria')],
  ])('serves %s', async (_, ddl) => expectReady(await install(ddl)));

  it('foresees that a COMPACT row would outgrow its page', async () => {
    const database = await install(`${DDL}; ALTER TABLE oauth_code ROW_FORMAT=COMPACT`);
    await expectBlocked(database, 'row_too_large');
    await database.script('ALTER TABLE oauth_code ROW_FORMAT=DYNAMIC');
    await expectReady(database);
  });

  it.each([
    ['innodb_force_primary_key', 'ON', 'primary_key_required', DDL],
    ['enforce_storage_engine', 'Aria', 'unusable_engine', undefined],
  ])('foresees the failure with %s = %s', async (name, value, code, ddl) => {
    const database = await install(ddl);
    await withGlobal(database, name, value, () => expectBlocked(database, code));
  });

  itJudgesPrivileges((ddl) => install(ddl && DDL), 'FOR');
});

for (const engine of ['mysql8', 'mysql9'] as const)
  describeWith(engine)(engine, () => {
    const install = serverWith(engine, () => ['--skip-log-bin']);

    it('keeps DYNAMIC tables so when the default has become COMPACT', async () => {
      const database = await install(REFERENCE_DDL);
      await withGlobal(database, 'innodb_default_row_format', 'compact', () => expectReady(database));
    });

    it('foresees that tables without a primary key cannot be altered, with a cure that works', async () => {
      const database = await install(REFERENCE_DDL);
      await withGlobal(database, 'sql_require_primary_key', 'ON', async () => {
        for (const { message, cure } of await expectBlocked(database, 'primary_key_required'))
          await database.script(cure.replace(/.*: (.*)\./, '$1').replace('…', message.split(' ')[0]));
        await expectReady(database);
      });
    });

    it('foresees a replica, and a database that is read-only', async () => {
      const database = await asAccount(await install(), 'GRANT ALL ON $db.* TO $user@localhost');
      await withGlobal(database, 'read_only', 'ON', () => expectBlocked(database, 'read_only'));
      await database.script('ALTER DATABASE READ ONLY = 1');
      await expectBlocked(database, 'read_only').finally(() =>
        database.script('ALTER DATABASE READ ONLY = 0'),
      );
    });

    itJudgesPrivileges(install, 'TO');
  });
