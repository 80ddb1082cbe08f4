import { statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterFile } from '../support/clean-up';
import { createDatabase } from '../support/database';
import { scratchFolder } from '../support/helpers';
import { cli, launch } from '../support/process';
import { start } from '../support/server';
import { documented } from './documented';

const nameOf = ({ url }: { url: string }) => new URL(url).pathname.slice(1);

it("dumps and restores by the docs' commands, with the documented privileges", async () => {
  const settings = { PERENNIAL_ENCRYPTION_KEY: 'the key' };
  const [server, restored, folder] = [await start({ settings }), await createDatabase(), scratchFolder()];
  const [client, user] = [await server.addClient(), await server.addUser({ username: '欧阳 雪😀' })];
  const tokens = (await server.login(client, user)).body;

  const account = nameOf(restored).slice(-12);
  // MariaDB may have an anonymous account for localhost, which would come first.
  const accounts = ['%', 'localhost'].map((host) => `'${account}'@'${host}'`);
  for (const each of accounts) await restored.query(`CREATE USER ${each} IDENTIFIED BY 'pass#word'`);
  afterFile(() => restored.query(`DROP USER ${accounts.join()}`));
  for (const database of [server.database, restored])
    await restored.query(
      `GRANT SELECT, INSERT, UPDATE, DELETE, CREATE, ALTER ON ${nameOf(database)}.* TO ${accounts.join()}`,
    );
  writeFileSync(
    join(folder, 'mysql.cnf'),
    documented('Back up MySQL', 'ini')
      .replace('3306', new URL(restored.url).port || '3306')
      .replace('perennial', account)
      .replace('…', 'pass#word'),
  );
  const run = (script: string) => launch(['bash', '-ec', script], {}, folder).exited;
  const restore = () => run(documented('Restore MySQL').replace('oauth_restored', nameOf(restored)));

  expect(await run(documented('Back up MySQL').replace('oauth', nameOf(server.database)))).toMatchObject({
    code: 0,
  });
  expect(statSync(join(folder, 'backup.sql')).mode & 0o777).toBe(0o600);
  expect(await restore()).toMatchObject({ code: 0 });
  expect((await restore()).stderr).toContain('already exists');
  const after = await start({ database: restored, settings });
  expect((await after.check(tokens.access_token)).body).toMatchObject({
    active: true,
    user_name: user.username,
  });
  expect((await after.refresh(client, tokens.refresh_token)).status).toBe(200);
  expect((await after.login(client, user)).status).toBe(200);
});

it('says what to run in place of `perennial backup`', async () => {
  expect(await cli(await createDatabase(), ['backup', 'backup.sql'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('mysqldump --single-transaction'),
  });
});
