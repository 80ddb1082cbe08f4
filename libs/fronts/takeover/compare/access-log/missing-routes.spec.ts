import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { findMissingRoutes } from './missing-routes';

const folder = mkdtempSync(join(tmpdir(), 'access-log-'));
afterAll(() => rmSync(folder, { recursive: true }));

function read(content: string | Buffer, hasFallback = false) {
  const file = join(folder, 'log');
  writeFileSync(file, content);
  return findMissingRoutes([file], {
    base: '',
    passes: () => hasFallback,
    serves: (_, path) => path === '/oauth/token',
  });
}

const line = (request: string, status = 200) =>
  `10.0.0.1 - - [03/Mar/2025:10:00:00 +0800] "${request} HTTP/1.1" ${status} 17`;
const routesIn = async (content: string | Buffer) =>
  (await read(content)).missing_routes.map(({ requests, method, path }) => `${requests} ${method} ${path}`);

const LINES = [
  line('POST /oauth/token'),
  line('GET /captcha?key=1'),
  `${line('GET /captcha?key=2')} "https://app.example.com/登录" "Mozilla/5.0"`,
];
const LOG = LINES.join('\n');

it.each<[string, string | Buffer]>([
  ['as it was written', LOG],
  ['with a mark and CRLF', `\ufeff${LINES.join('\r\n')}\r\n\r\n`],
  ['in UTF-16', Buffer.from(`\ufeff${LOG}`, 'utf16le')],
  ['in big-endian UTF-16 without a mark', Buffer.from(LOG, 'utf16le').swap16()],
  ['as gzip files that were joined', Buffer.concat(LINES.map((each) => gzipSync(`${each}\n`)))],
  ["as Docker's JSON", LINES.map((log) => JSON.stringify({ log })).join('\n')],
  ['among other output', `Started\n${'x'.repeat(200_000)}\n${LOG}`],
])('reads a log %s', async (_, content) => {
  expect(await routesIn(content)).toEqual(['2 GET /captcha']);
});

it('loses no line between two chunks', async () => {
  expect(await routesIn(gzipSync(`${LOG}\r\n`.repeat(5000)))).toEqual(['10000 GET /captcha']);
});

it.each([
  ['/user/42/roles', '/user/{id}/roles'],
  ['/token/0b9d1c0e-5d0c-4c57-8f0e-6f1f3c1f7a11', '/token/{id}'],
  ['/token/xKqPzRmWvTnLbYcHdJfGsAeUoIi', '/token/{id}'],
  ['/token/eyJhbGciOiJIUzI1NiJ9.e30.c2ln', '/token/{id}'],
  ['/sms/ann%40example.com', '/sms/{id}'],
  ['//v2/findUserById/;jsessionid=A1', '/v2/findUserById'],
  ['http://auth.example.com/swagger-ui.html#top', '/swagger-ui.html'],
  ['/static/js/app.3f2a.js', '/static/**/*.js'],
])('shows %s as %s', async (path, folded) => {
  expect(await routesIn(line(`GET ${path}`))).toEqual([`1 GET ${folded}`]);
});

it('takes many words in one place for names, unless a scanner guessed them', async () => {
  const each = (start: string, status: number) =>
    [...'abcdefghijklmnopqrstuvwxyz'].map((letter) => line(`GET ${start}${letter}`, status));
  const log = [...each('/user/info/', 200), ...each('/client/', 401), line('GET /client/list')];
  expect(await routesIn(log.join('\n'))).toEqual([
    '26 GET /client/{id}',
    '26 GET /user/info/{id}',
    '1 GET /client/list',
  ]);
});

it('asks only for what Spring has served, and not for what the fallback serves', async () => {
  const log = [line('GET /a', 302), line('GET /b', 401), line('GET /c', 404)].join('\n');
  expect((await read(log)).missing_routes).toMatchObject([
    { path: '/a', matters: true },
    { path: '/b', matters: false },
  ]);
  expect((await read(log, true)).missing_routes.map(({ matters }) => matters)).toEqual([false, false]);
});

it('names a context path that the issuer lacks', async () => {
  const { missing_routes } = await read(line('POST /auth/oauth/token'));
  expect(missing_routes[0]?.cure).toContain('PERENNIAL_ISSUER end in /auth');
});

it.each<[string, string | Buffer, string]>([
  ['no log', 'Started in 3 s\n', 'No request was found'],
  ['empty', '', 'No request was found'],
  ['cut short', gzipSync(LOG).subarray(0, -12), 'damaged or cut short'],
])('refuses a file that is %s', async (_, content, problem) => {
  await expect(read(content)).rejects.toThrow(problem);
});
