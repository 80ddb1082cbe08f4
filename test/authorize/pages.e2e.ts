import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratchFolder, travel } from '../support/helpers';
import { send } from '../support/http';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { Visitor } from '../support/visitor';

let server: TestServer;
let user: { username: string; password: string };
beforeAll(async () => {
  server = await start();
  const { username, password } = await server.addUser();
  user = { username, password };
});

const sessionCookie = async (visitor: Visitor) =>
  (await visitor.jar.getCookies(server.url)).find(({ key }) => key === 'perennial_session')!.cookieString();
const isSignedIn = async (cookie: string, url = server.url) =>
  (await send(`${url}/account`, { headers: { cookie } })).status === 200;

it('sends a strict policy, and forbids framing and caching', async () => {
  for (const path of ['/login', '/oauth/authorize']) {
    expect(Object.fromEntries((await send(server.url + path)).headers)).toMatchObject({
      'content-security-policy':
        "default-src 'none';style-src 'self';img-src 'self' data:;base-uri 'none';frame-ancestors 'none'",
      'x-frame-options': 'DENY',
      'referrer-policy': 'no-referrer',
      'cache-control': 'no-store',
    });
  }
});

it.each([
  ['zh-CN,zh;q=0.9,en;q=0.8', '登录'],
  ['zh-TW', '登录'],
  ['de,en;q=0.8,zh;q=0.5', 'Sign in'],
  ['en;q=0.2,zh-Hans;q=0.9', '登录'],
  ['fr', 'Sign in'],
])('answers Accept-Language %s with %s', async (language, title) => {
  expect(
    (await new Visitor(server.url).request('/login', { headers: { 'accept-language': language } }))
      .$('h1')
      .text(),
  ).toBe(title);
});

it("refuses a login without its own browser's CSRF token", async () => {
  const [visitor, attacker] = [new Visitor(server.url), new Visitor(server.url)];
  const [page, foreign] = [await visitor.request('/login'), await attacker.request('/login')];
  const attempts = [
    visitor.submit(page, { ...user, _csrf: undefined }),
    visitor.submit(foreign, user),
    visitor.submit(page, user, { 'sec-fetch-site': 'same-site' }),
  ];
  expect((await Promise.all(attempts)).map(({ status }) => status)).toEqual([403, 403, 403]);
});

it('shows a wrong name again as text', async () => {
  const visitor = new Visitor(server.url);
  const username = '"><script>alert(1)</script>';
  const { status, $ } = await visitor.submit(await visitor.request('/login'), { username, password: 'x' });
  expect([status, $('#username').val(), $('script').length, $('[role=alert]').text()]).toEqual([
    401,
    username,
    0,
    'The user name or password is wrong.',
  ]);
});

it('starts a new session at each login, which works on every instance until it expires', async () => {
  const visitor = await new Visitor(server.url).signIn(user);
  const first = await sessionCookie(visitor);
  const second = await sessionCookie(await visitor.signIn(user));
  const other = await start({ database: server.database });
  expect([await isSignedIn(first), await isSignedIn(second), await isSignedIn(second, other.url)]).toEqual([
    false,
    true,
    true,
  ]);
  expect(JSON.stringify(await server.database.query('SELECT * FROM perennial_sessions'))).not.toContain(
    second.split('=')[1],
  );
  travel(8 * 3600 + 1);
  expect(await isSignedIn(second)).toBe(false);
});

it('signs out only on a POST with the token', async () => {
  const visitor = await new Visitor(server.url).signIn(user);
  const cookie = await sessionCookie(visitor);
  const page = await visitor.request('/logout?next=https://evil.example');
  expect([(await visitor.submit(page, { _csrf: undefined })).status, await isSignedIn(cookie)]).toEqual([
    403,
    true,
  ]);
  expect((await visitor.submit(page, { next: 'https://evil.example' })).location).toBe(
    `${server.url}/login?logout=1`,
  );
  expect(await isSignedIn(cookie)).toBe(false);
});

it.each([
  'https://evil.example',
  '//evil.example',
  '/\\evil.example',
  Buffer.from('client_id=\r\nLocation: https://evil.example').toString('base64url'),
])('stays on this server after a login with next=%j', async (next) => {
  const visitor = new Visitor(server.url);
  const { location } = await visitor.submit(await visitor.request('/login'), { ...user, next });
  expect(location).toMatch(new RegExp(`^${server.url}/(account|oauth/authorize\\?[!-~]+)$`));
});

it("uses the operator's name, logo and templates", async () => {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'logo.png'), 'a logo');
  writeFileSync(join(folder, 'error.eta'), '<h1><%= it.brand %> says <%= it.error %></h1>');
  const branded = await start({
    database: server.database,
    settings: {
      PERENNIAL_BRAND_NAME: 'A & B',
      PERENNIAL_BRAND_LOGO: join(folder, 'logo.png'),
      PERENNIAL_TEMPLATES: folder,
    },
  });
  const logo = await send(`${branded.url}/assets/logo`);
  expect([logo.text, logo.headers.get('content-type')]).toEqual(['a logo', 'image/png']);
  expect((await send(`${branded.url}/oauth/authorize`)).text).toBe('<h1>A &amp; B says invalid_client</h1>');
  expect((await send(`${branded.url}/login`)).text).toContain('<span>A &amp; B</span>');

  writeFileSync(join(folder, 'login.eta'), '<% if ( %>');
  await expect(
    start({ database: server.database, settings: { PERENNIAL_TEMPLATES: folder } }),
  ).rejects.toThrow(/PERENNIAL_TEMPLATES has a faulty login.eta/);
});

describe('under an issuer with a path', () => {
  const issuer = 'https://auth.example.com/uaa';
  let proxied: TestServer;
  beforeAll(async () => {
    proxied = await start({
      database: server.database,
      settings: { PERENNIAL_ISSUER: issuer, PERENNIAL_METRICS_PUBLIC: 'true' },
    });
  });

  it('serves every route there, and nowhere else', async () => {
    for (const path of ['/login', '/health/ready', '/metrics', '/docs', '/assets/pages.css']) {
      expect([
        path,
        (await send(proxied.url + path)).status,
        (await send(new URL(path, proxied.url).href)).status,
      ]).toEqual([path, 200, 404]);
    }
    expect((await proxied.admin('GET', '/clients')).status).toBe(200);
    expect(Object.keys((await send(`${proxied.url}/docs-json`)).body.paths)).toContain('/uaa/admin/clients');
  });

  it('has its metadata in both places, whatever the headers say', async () => {
    const headers = { 'x-forwarded-host': 'evil.example', 'x-forwarded-proto': 'http' };
    for (const path of [
      '/uaa/.well-known/oauth-authorization-server',
      '/.well-known/oauth-authorization-server/uaa',
    ]) {
      expect((await send(new URL(path, proxied.url).href, { headers })).body).toMatchObject({
        issuer,
        token_endpoint: `${issuer}/oauth/token`,
      });
    }
  });

  it('sets secure cookies for that path', async () => {
    expect((await send(`${proxied.url}/login`)).headers.getSetCookie()).toEqual([
      expect.stringMatching(/^__Secure-perennial_csrf=[\w-]+; Path=\/uaa; HttpOnly; Secure; SameSite=Lax$/),
    ]);
  });
});
