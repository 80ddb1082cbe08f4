import { readdirSync } from 'node:fs';
import { Log } from '@perennial/platform/observability';
import { tokenKey } from '@perennial/formats/spring';
import { createDatabase, snapshot, tableNames } from '../support/database';
import { eventually, inParallel, travel } from '../support/helpers';
import { cli, launchCli } from '../support/process';
import { start } from '../support/server';
import {
  adopt,
  createSpringDatabase,
  migrate,
  recorded,
  recordedClient,
  recordedRows,
  recordedToken,
  SPRING_COLUMNS,
  startOnSpringDatabase,
  USER_QUERIES,
} from '../support/spring-database';
import { Visitor } from '../support/visitor';
import { doctor, examine } from './installations';

const EXISTING = {
  ...Object.fromEntries(
    Object.entries(SPRING_COLUMNS).map(([table, columns]) => [
      table,
      table === 'oauth_approvals' ? columns : `${columns}, create_time`,
    ]),
  ),
  oauth_client_details: '*',
};
const everything = async (database) =>
  snapshot(database, Object.fromEntries((await tableNames(database)).map((table) => [table, '*'])));

describe('doctor', () => {
  it('reports on a database before any migration, and changes nothing', async () => {
    const database = await createSpringDatabase();
    const before = await everything(database);
    const { code, summary, codesOf, findings } = await doctor(database);
    expect(code).toBe(0);
    expect(summary).toMatchObject({
      clients: { active: 21, archived: 1 },
      access_tokens: { total: 29, live: 25, expired: 3, without_client: 1, unreadable: 0 },
      refresh_tokens: { total: 22, live: 20, expired: 1, without_client: 1, unreadable: 0 },
      codes: { total: 4, live: 3, expired: 1 },
      spring_security: { writes: '4.2', serial_version_uid: 420 },
      pending: { oauth_access_token: expect.arrayContaining(['index on token_id']) },
    });
    // Without user queries, the rehearsal finds no user of the clients that have users' tokens.
    expect(['plain-client', 'noop-client', 'spa', 'any-scope', 'no-redirect', 'mobile'].map(codesOf)).toEqual(
      [
        ['plain_secret'],
        ['plain_secret'],
        ['users_not_found', 'empty_secret'],
        ['blank_scope'],
        ['no_redirect_uri'],
        ['users_not_found'],
      ],
    );
    expect(codesOf()).toContain('migration_pending');
    expect(findings.filter(({ cure }) => !cure)).toEqual([]);

    const { stdout } = await cli(database, ['doctor'], USER_QUERIES);
    expect(stdout).toMatch(/Access tokens +25 of 29 carry over/);
    expect(stdout).not.toMatch(/plain-client-secret|not in the user source/);
    expect(await everything(database)).toEqual(before);
  });

  it('warns of a low bcrypt cost', async () => {
    const { findings } = await examine(await createDatabase(), { PERENNIAL_BCRYPT_COST: '9' });
    expect(findings).toContainEqual(
      expect.objectContaining({ code: 'low_bcrypt_cost', severity: 'warning' }),
    );
  });

  it('finds nothing wrong with an empty database, and fails on one that it cannot reach', async () => {
    expect(await doctor(await createDatabase())).toMatchObject({
      code: 0,
      findings: [{ code: 'empty_database' }],
    });
    expect(await doctor({ url: 'mysql://127.0.0.1:1/none' })).toMatchObject({
      code: 1,
      findings: [{ severity: 'blocker' }],
    });
  });
});

describe('migrate', () => {
  it('prints in a dry run the very SQL that it needs, and changes nothing', async () => {
    const database = await createSpringDatabase();
    const before = await everything(database);
    const { stdout: sql } = await cli(database, ['migrate', '--dry-run']);
    expect(await everything(database)).toEqual(before);
    expect(sql).not.toMatch(/\b(DROP|MODIFY|CHANGE|RENAME|UPDATE|DELETE)\b/);
    await database.script(sql);
    expect((await cli(database, ['migrate', '--dry-run'])).stdout).toContain('up to date');
    expect(await (await start({ database })).isLive(recordedToken('password').accessToken)).toBe(true);
  });

  it('can be killed at any step and run again, and leaves every value as it was', async () => {
    const database = await createSpringDatabase();
    const before = await snapshot(database, EXISTING);
    for (const step of [
      'perennial_locks',
      'perennial_audit',
      'oauth_access_token',
      'oauth_code',
      'indexing',
    ]) {
      const run = launchCli(database, ['migrate']);
      await run.printed(new RegExp(step)).catch(() => undefined);
      await run.stop('SIGKILL');
    }
    expect((await cli(database, ['migrate'])).code).toBe(0);
    expect(await snapshot(database, EXISTING)).toEqual(before);
    expect([
      await database.count('oauth_refresh_token', 'perennial_expires_at IS NULL'),
      await database.count('perennial_migrations'),
    ]).toEqual([0, readdirSync('migrations').filter((name) => /^\d/.test(name)).length]);
  });

  it("leaves Spring's own statements working, and its rows visible at once", async () => {
    const server = await startOnSpringDatabase();
    const { accessToken } = recordedToken('password');
    await server.database.script(
      Object.keys(SPRING_COLUMNS)
        .map((table) => `DELETE FROM ${table};`)
        .join(''),
    );
    expect(await server.isLive(accessToken)).toBe(false);
    await server.database.script(Object.keys(SPRING_COLUMNS).map(recordedRows).join('\n'));
    expect([
      await server.isLive(accessToken),
      (await server.listAll('/tokens?user_name=bob')).length,
    ]).toEqual([true, 4]);
  });

  it('is asked for again when tables were replaced in a database that we created', async () => {
    const server = await start();
    await server.close();
    await server.database.script(
      'DROP TABLE oauth_code; CREATE TABLE oauth_code (code VARCHAR(256), authentication BLOB)',
    );
    await expect(start({ database: server.database })).rejects.toThrow('perennial migrate');
  });
});

describe('purge', () => {
  const counts = (stdout: string) =>
    Object.fromEntries([...stdout.matchAll(/(\w+): (\d+)/g)].map(([, name, count]) => [name, Number(count)]));

  it("removes Spring's expired rows and no others, and only counts them in a dry run", async () => {
    const database = await createSpringDatabase();
    await migrate(database);
    const [live, unreadable] = [recordedToken('password'), recordedToken('expired-client')];
    await database.query('UPDATE oauth_access_token SET authentication = NULL WHERE token_id = ?', [
      unreadable.tokenId,
    ]);
    // The BLOB is the truth, whatever the derived column says.
    await database.query('UPDATE oauth_access_token SET perennial_expires_at = 1 WHERE token_id = ?', [
      live.tokenId,
    ]);
    const before = await everything(database);
    const expected = { access_tokens: 2, refresh_tokens: 1, codes: 1, approvals: 1, sessions: 0 };

    expect(counts((await cli(database, ['purge', '--dry-run'])).stdout)).toMatchObject(expected);
    expect(await everything(database)).toEqual(before);
    expect(counts((await cli(database, ['purge'])).stdout)).toMatchObject(expected);

    const kept = recorded.accessTokens
      .filter((token) => !token.expired || token === unreadable)
      .map(({ tokenId }) => tokenId);
    expect(
      (await database.query('SELECT token_id FROM oauth_access_token'))
        .map(({ token_id }) => token_id)
        .sort(),
    ).toEqual(kept.sort());
    const server = await adopt(database, USER_QUERIES);
    expect(
      (
        await server.refresh(
          recordedClient('short-access'),
          recordedToken('expired-access-live-refresh').refreshToken,
        )
      ).status,
    ).toBe(200);
  });

  it('runs in the background on several instances, and loses nothing that a refresh needs', async () => {
    const first = await start({
      tokenEnhancer: { enhance: ({ grantType }) => (grantType === 'password' ? { tenant: 'acme' } : {}) },
    });
    const { database } = first;
    const [client, user] = [await first.addClient({ access_token_validity: 60 }), await first.addUser()];
    const { access_token, refresh_token } = (await first.login(client, user)).body;
    await (await new Visitor(first.url).signIn(user)).approve(client.client_id);
    const logged = jest.spyOn(Log.prototype, 'info');
    travel(9 * 3600);
    const servers = await inParallel(2, () =>
      start({ database, settings: { PERENNIAL_PURGE_INTERVAL_SECONDS: '1' } }),
    );
    await eventually(async () => {
      const left = [
        await database.count('oauth_access_token', `token_id = '${tokenKey(access_token)}'`),
        await database.count('oauth_code'),
        await database.count('perennial_sessions'),
      ];
      expect(left).toEqual([0, 0, 0]);
      expect(logged).toHaveBeenCalledWith('Purged expired rows', expect.objectContaining({ codes: 1 }));
    });
    expect([
      (await first.refresh(client, refresh_token)).body.tenant,
      await database.count('oauth_approvals'),
    ]).toEqual(['acme', 2]);
    for (const server of servers) await server.close();
  });
});
