import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createDatabase } from '../support/database';
import { eventually, ROOT, scratchFolder } from '../support/helpers';
import { cli, spawnServer } from '../support/process';
import { start } from '../support/server';

function folderWith(files: Record<string, string | Buffer>) {
  const folder = scratchFolder();
  mkdirSync(join(folder, 'secrets'));
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  return join(folder, 'perennial.yaml');
}

it("applies the guide's file to an empty database, and tells drift by its exit code", async () => {
  const guide = readFileSync(join(ROOT, 'docs/as-code.md'), 'utf8');
  const file = folderWith({
    'perennial.yaml': /```yaml\n([^]*?) *```/.exec(guide)![1],
    'secrets/billing': Buffer.from('\ufefffrom a file\r\n', 'utf16le'),
  });
  const database = await createDatabase();
  const run = (...options: string[]) =>
    cli(database, ['apply', file, ...options], { WIKI_SECRET: 'from a variable' });
  const first = await run();
  expect([first.code, first.stdout]).toEqual([
    0,
    expect.stringMatching(/^\+ client wiki\n[^]*4 created, 0 updated/),
  ]);
  expect(first.stdout + first.stderr).not.toMatch(/from a (file|variable)/);

  const server = await spawnServer(database, { PERENNIAL_CONSOLE: 'true' });
  await server.printed(/username: console-admin/);
  const billing = { client_id: 'billing', client_secret: 'from a file' };
  expect([
    (await server.token(billing)).status,
    (await server.token({ client_id: 'wiki', client_secret: 'from a variable' })).body.error,
  ]).toEqual([200, 'unauthorized_client']);
  expect(await run('--dry-run', '--prune')).toMatchObject({ code: 0, stdout: 'No differences.\n' });

  await server.admin('PATCH', '/clients/billing', { scope: ['orders:read', 'orders:write'] });
  const drift = await run('--dry-run');
  expect([drift.code, drift.stdout]).toEqual([2, /```text\n([^]*?)```/.exec(guide)![1]]);
  expect(JSON.parse((await run('--json')).stdout).updated).toEqual(['billing']);
  await eventually(async () =>
    expect((await server.token(billing, { scope: 'orders:write' })).status).toBe(400),
  );
});

it('names the line of each secret that cannot be had, and never the secret', async () => {
  const { database } = await start();
  const sources = [
    'client_secret_env: hush',
    'client_secret_env: UNFILLED',
    'client_secret_file: hush',
    'client_secret_file: secrets/empty',
    'client_secret_file: secrets/long',
    'client_secret_env: UNFILLED, client_secret: hush',
  ];
  const file = folderWith({
    'perennial.yaml': `clients:\n${sources.map((source, index) => `  - { client_id: c${index}, ${source} }\n`).join('')}`,
    'secrets/empty': '\n',
    'secrets/long': 'hush'.repeat(20),
  });
  const { code, stderr } = await cli(database, ['apply', file], { UNFILLED: '${hush}' });
  expect([code, ...stderr.trimEnd().split('\n')]).toEqual([
    1,
    'perennial: Nothing was applied.',
    ...['not set', 'placeholder', 'does not exist', 'empty', '72 bytes', 'cannot go with'].map(
      (words, index) =>
        expect.stringMatching(
          new RegExp(`^${file}:${index + 2}: clients\\[${index}\\]\\.client_secret_.*${words}`),
        ),
    ),
  ]);
  expect([stderr.includes('hush'), await database.count('oauth_client_details')]).toEqual([false, 1]);
});

it('exports what it then finds no difference in', async () => {
  const server = await start();
  await server.addClient({ additional_information: { client_name: 'no: #1' } });
  const { stdout } = await cli(server.database, ['clients', 'export', '--for-apply']);
  expect(stdout).toContain('no: #1');
  expect(
    (await cli(server.database, ['apply', folderWith({ 'perennial.yaml': stdout }), '--dry-run'])).code,
  ).toBe(0);
});
