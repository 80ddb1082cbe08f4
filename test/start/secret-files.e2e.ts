import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ADMIN } from '../support/api';
import { createDatabase, tableNames } from '../support/database';
import { scratchFolder } from '../support/helpers';
import { BIN, cli, launch, spawnServer } from '../support/process';
import { start } from '../support/server';

function fileWith(content: string | Buffer) {
  const path = join(scratchFolder(), 'secret');
  writeFileSync(path, content);
  return path;
}

it('gives each worker its secrets from files, and encrypts the keys with the one that opens them inline', async () => {
  const database = await createDatabase();
  const server = await spawnServer(database, {
    PERENNIAL_WORKERS: '2',
    PERENNIAL_LOG_LEVEL: 'warn',
    DATABASE_URL: '',
    DATABASE_URL_FILE: fileWith(`${database.url}\n`),
    PERENNIAL_ADMIN_CLIENT_SECRET: '',
    PERENNIAL_ADMIN_CLIENT_SECRET_FILE: fileWith(`${ADMIN.client_secret}\r\n`),
    PERENNIAL_ENCRYPTION_KEY_FILE: fileWith('the key\n'),
  });
  expect((await server.token(ADMIN)).status).toBe(200);
  expect((await server.stop()).stderr).not.toContain('not a setting');
  expect(await database.count('perennial_keys', "private_key LIKE 'jwe:%'")).toBe(2);
  await start({ database, settings: { PERENNIAL_ENCRYPTION_KEY: 'the key' } });
});

it('opens with a file from Windows what was encrypted with the key inline', async () => {
  const { database } = await start({ settings: { PERENNIAL_ENCRYPTION_KEY: 'the key' } });
  const withFile = (key: string) => ({
    PERENNIAL_ENCRYPTION_KEY_FILE: fileWith(Buffer.from(`\ufeff${key}\r\n`, 'utf16le')),
  });
  await start({ database, settings: withFile('the key') });
  await expect(start({ database, settings: withFile('another') })).rejects.toThrow('does not decrypt');
});

it('does not start in the clear on an empty file', async () => {
  const database = await createDatabase();
  expect(await cli(database, ['serve'], { PERENNIAL_ENCRYPTION_KEY_FILE: fileWith('\n') })).toMatchObject({
    code: 1,
    stderr: 'perennial: PERENNIAL_ENCRYPTION_KEY_FILE names an empty file\n',
  });
  expect(await tableNames(database)).toEqual([]);
});

it('refuses one form in .env and the other in the environment', async () => {
  const folder = scratchFolder();
  writeFileSync(join(folder, '.env'), 'PORT=0\nPERENNIAL_ENCRYPTION_KEY=old\n');
  const settings = { PERENNIAL_ENCRYPTION_KEY_FILE: fileWith('new') };
  expect(await launch([process.execPath, BIN, 'serve'], settings, folder).exited).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('PERENNIAL_ENCRYPTION_KEY_FILE are both set'),
  });
});

it.each(['COMPARE_PASSWORD_FILE', 'COMPARE_CLIENT_SECRET_FILE'])('has compare read %s', async (name) => {
  const words = ['compare', '--spring', 'http://127.0.0.1:1', '--client-id', 'app', '--username', 'ann'];
  const settings = { COMPARE_PASSWORD_FILE: fileWith('password'), [name]: fileWith('') };
  expect((await cli(await createDatabase(), words, settings)).stderr).toContain(
    `${name} names an empty file`,
  );
});
