import { existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createDatabase } from '../support/database';
import type { TestDatabase } from '../support/database';
import { scratchFolder } from '../support/helpers';
import { cli, spawnServer } from '../support/process';
import { md5 } from './bulk';
import { works } from './links';

const folder = scratchFolder();
const [FILE, LINKS] = [join(folder, 'staff.csv'), join(folder, 'links.csv')];

let database: TestDatabase;
beforeAll(async () => {
  database = await createDatabase();
});

const users = (...args: string[]) => cli(database, ['users', ...args]);

it('changes nothing and leaves no links file unless all is well', async () => {
  writeFileSync(FILE, 'username,enabled\nann,yes\nben,perhaps\n');
  expect(await users('import', FILE, '--links', LINKS)).toMatchObject({
    code: 1,
    stderr: `perennial: Nothing was imported.\n${FILE}:3: ben: enabled must be true or false\n`,
  });
  writeFileSync(FILE, 'username,Disabled\nann,yes\n');
  expect((await users('import', FILE, '--dry-run')).stdout).toContain(
    `Warning: ${FILE}: Disabled becomes an attribute`,
  );
  writeFileSync(FILE, `username,password_hash\nann,${md5('x')}\nben,\n`);
  expect((await users('import', FILE, '--links', FILE)).stderr).toContain('exists');
  expect((await users('import', FILE, '--send')).stderr).toContain('PERENNIAL_SMTP_URL');
  expect((await users('import', FILE, '--dry-run', '--links', LINKS)).stdout).toContain('Created: 2.');
  expect([await database.count('perennial_users'), existsSync(LINKS)]).toEqual([0, false]);
});

it('fills a new installation, whose first start still gives a console admin', async () => {
  expect((await users('import', FILE, '--links', LINKS)).stdout).toContain('Links made: 1');
  expect(statSync(LINKS).mode & 0o777).toBe(0o600);
  expect((await users('links', '--links', `${LINKS}.2`)).stdout).toContain('keep the link that they have: 1');
  expect((await users('export', '--with-hashes')).stdout).toContain(md5('x'));
  expect(JSON.parse((await users('export', '--format', 'json')).stdout).users[0]).toEqual({
    username: 'ann',
    sub: expect.any(String),
    authorities: [],
    enabled: true,
    attributes: {},
    password_change_required: false,
  });

  const server = await spawnServer(database, { PERENNIAL_CONSOLE: 'true' });
  expect((await server.admin('GET', '/users/console-admin')).body.authorities).toEqual(['PERENNIAL_ADMIN']);
  expect(await works(server.url + /\/login\/link[^,]+/.exec(readFileSync(LINKS, 'utf8'))[0])).toBe(true);
});
