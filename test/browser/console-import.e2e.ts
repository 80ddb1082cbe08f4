import { readFileSync } from 'node:fs';
import iconv from 'iconv-lite';
import { md5 } from '../people/bulk';
import { works } from '../people/links';
import type { TestServer } from '../support/server';
import { inspect, VIEWS } from './chromium';
import { ConsolePage, startWithConsole } from './console-page';

let server: TestServer;
let ui: ConsolePage;
beforeAll(async () => {
  server = await startWithConsole();
  ui = await ConsolePage.open(server);
});
afterAll(() => expect(ui.problems).toEqual([]));

const choose = (content: string | Buffer, on = ui) =>
  on.page
    .locator('[type=file]')
    .setInputFiles({ name: 'staff.csv', mimeType: 'text/csv', buffer: Buffer.from(content) });

async function saved(button: string) {
  const download = ui.page.waitForEvent('download');
  await ui.press(button);
  return readFileSync(await (await download).path(), 'utf8');
}

it('names the bad rows, and imports the mended file with links', async () => {
  await ui.visit('users');
  await ui.link('Import').click();
  await choose('username,enabled\n<b>ann,perhaps\n');
  await ui.seen('Line 2, <b>ann, enabled: must be true or false');

  const file = `username;name;password_hash;enabled\nann;Ann Müller;;\nben;;${md5('x')};\ncem;;;no\n`;
  await choose(iconv.encode(file, 'windows-1252'));
  await ui.seen('name its encoding');
  await ui.field('Encoding').selectOption('Western European');
  await ui.seen('New: 3');
  expect((await server.admin('GET', '/users/ann')).status).toBe(404);

  await ui.press('Import');
  await ui.page.getByLabel('Save links as a file').check();
  const links = await saved('Import');
  await ui.announced('success', 'Imported: 3 new, 0 changed.');
  await ui.page.getByRole('row', { name: 'cem is disabled' }).waitFor();
  expect(await works(/ann,,([^,]+)/.exec(links)[1])).toBe(true);
  expect((await server.admin('GET', '/users/ann')).body.attributes).toEqual({ name: 'Ann Müller' });
  expect(await ui.storage()).not.toContain('token=');
});

it('makes links later for those who have none', async () => {
  await server.addUser({ username: 'dora', password: undefined });
  await ui.visit('user-import');
  await ui.press('Links for all');
  await ui.page.getByLabel('Save links as a file').check();
  expect(await saved('Make links')).toMatch(/^\uFEFFusername,email,url,expires_at\r\ndora,\S+\r\n$/);
  await ui.seen('The earlier link stays for one user.');
});

it('exports, with hashes only when asked', async () => {
  await ui.visit('users');
  await ui.press('Export');
  expect(await saved('Export')).toMatch(
    /^\uFEFFusername,sub,enabled,authorities,password_change_required,name,/,
  );
  await ui.closed();
  await ui.press('Export');
  await ui.field('Format').selectOption('JSON');
  await ui.page.getByLabel('With password hashes').check();
  expect(JSON.parse(await saved('Export')).users[1]).toMatchObject({
    username: 'ben',
    password_hash: md5('x'),
  });
});

it.each(VIEWS)('shows faults and a preview as %s', async (view, options) => {
  const on = await ConsolePage.open(server, options);
  await on.visit('user-import');
  await choose('username,sub\nann,1.23E+17\nann,\n', on);
  await on.seen(options.locale?.startsWith('zh') ? '与第 2 行重复' : 'is on line 2 too');
  await inspect(on.page, `console-import-faults-${view}`);
  await choose('username,enabled,Role\nann,no,Sales\neve,,Sales\n', on);
  await on.seen(options.locale?.startsWith('zh') ? '请使用 authorities 列' : 'use the column authorities');
  await inspect(on.page, `console-import-preview-${view}`);
  expect(on.problems).toEqual([]);
});
