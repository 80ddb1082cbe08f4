import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Settings } from '@perennial/platform/config';
import { ADMIN } from '../support/api';
import { ROOT } from '../support/helpers';
import { send } from '../support/http';
import { launch } from '../support/process';
import { start } from '../support/server';

const PAGES = [
  'README.md',
  'README.zh-CN.md',
  'CONTRIBUTING.md',
  ...readdirSync(join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
const read = (page: string) => readFileSync(join(ROOT, page), 'utf8');
const firstCells = (page: string) => [...read(page).matchAll(/^\| `([^`]+)` +\|/gm)].map(([, cell]) => cell);

it("runs the admin guide's tour as written", async () => {
  const server = await start();
  const tour = /```sh\n([^]*?)```/
    .exec(read('docs/admin.md'))![1]
    .replace('http://127.0.0.1:8080', server.url);
  const { code, stdout, stderr } = await launch(['bash', '-euo', 'pipefail', '-c', tour], {
    ADMIN_SECRET: ADMIN.client_secret,
  }).exited;
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  expect(stdout).toMatch(
    /"user_name":"alice".*"active":true.*"access_tokens":1.*"dry_run":true.*"client.archive"/,
  );
});

it('documents every setting once', () => {
  const names = new Set<string>();
  new Settings(new Proxy({}, { get: (_, name: string) => void names.add(name) }));
  const inRows = firstCells('docs/settings.md').filter((cell) => /^[A-Z_]+$/.test(cell));
  const [, listed] = /^These have a `_FILE` form:\n\n([^]*?)\n\n/m.exec(read('docs/settings.md'))!;
  const fromFiles = [...listed.matchAll(/`(\w+)`/g)].map(([, name]) => `${name}_FILE`);
  expect([...inRows, ...fromFiles].sort()).toEqual([...names].sort());
});

it('documents every admin route once', async () => {
  const { paths } = (await send(`${(await start()).url}/docs-json`)).body;
  const served = Object.entries<object>(paths)
    .filter(([path]) => path.startsWith('/admin/'))
    .flatMap(([path, methods]) => Object.keys(methods).map((method) => `${method.toUpperCase()} ${path}`));
  const documented = firstCells('docs/admin.md').flatMap((cell) => {
    const [path, ...methods] = cell.split(/,? /).reverse();
    return methods.map((method) => `${method} ${path}`);
  });
  expect(documented.sort()).toEqual(served.sort());
});

it.each(PAGES)('has no broken link in %s', (page) => {
  const anchorsOf = (target: string) =>
    [...read(target).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
      heading
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = [...read(page).matchAll(/\]\((?!https:)([^)#]*)#?([^)]*)\)/g)].filter(([, path, anchor]) => {
    const target = path ? join(dirname(page), path) : page;
    return !existsSync(join(ROOT, target)) || (anchor && !anchorsOf(target).includes(anchor));
  });
  expect(broken.map(([link]) => link)).toEqual([]);
});
