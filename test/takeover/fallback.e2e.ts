import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { request } from 'node:http';
import type { IncomingMessage, RequestListener, RequestOptions } from 'node:http';
import { gzipSync } from 'node:zlib';
import { PerennialModule } from '../../apps/server';
import { createDatabase } from '../support/database';
import type { TestDatabase } from '../support/database';
import { eventually } from '../support/helpers';
import { send } from '../support/http';
import { freePort } from '../support/process';
import { baseSettings, start } from '../support/server';
import type { TestServer } from '../support/server';
import { stubServer } from '../support/stub-server';
import { Visitor } from '../support/visitor';

const ISSUER = 'https://gateway.example/uaa';

let database: TestDatabase;
let old: string;
/** Without an issuer path, in front of an app under `/app`. */
let server: TestServer;
/** Under `/uaa`, behind a trusted gateway, in front of an app without a path. */
let published: TestServer;
let received: IncomingMessage[];
let answer: RequestListener;

const inFront = (settings) => start({ database, settings: { PERENNIAL_FALLBACK_URL: old, ...settings } });

beforeAll(async () => {
  database = await createDatabase();
  old = await stubServer((incoming, response) => {
    received.push(incoming);
    answer(incoming, response);
  });
  server = await inFront({
    PERENNIAL_FALLBACK_URL: `${old}/app/`,
    PERENNIAL_ROUTE_ALIASES: '/rsa/publicKey=/oauth/jwks',
    PERENNIAL_CORS_ORIGINS: 'https://shop.example',
    PERENNIAL_METRICS_PUBLIC: 'true',
  });
  published = await inFront({ PERENNIAL_ISSUER: ISSUER, PERENNIAL_TRUST_PROXY: '127.0.0.1' });
});

beforeEach(() => {
  received = [];
  answer = (incoming, response) => incoming.pipe(response);
});

/** Unlike `fetch`, it sends the path and the headers as they are. */
const open = (on: TestServer, path: string, options: RequestOptions = {}) =>
  request(new URL(on.url).origin, { path, agent: false, ...options });

async function call(on: TestServer, path: string, options: RequestOptions = {}, body?: Buffer | string) {
  const [response] = await once(open(on, path, options).end(body), 'response');
  return {
    status: response.statusCode,
    headers: response.headers,
    body: Buffer.concat(await response.toArray()),
  };
}

async function urlsPassed(on: TestServer, paths: string[], options: RequestOptions = {}) {
  received = [];
  for (const path of paths) await call(on, path, options);
  return received.map(({ url }) => url);
}

describe('paths', () => {
  it('that are not ours arrive as they were written', async () => {
    const paths = [
      ...[
        '/oauth/captcha?key=a%20b&next=/../oauth/token',
        '/oauth/token/7',
        '/oauth/tokens',
        '/login/wechat',
      ],
      ...[
        '/admin/index.html',
        '/user',
        '/user/',
        '/assets/app.js',
        '/a//b;jsessionid=1',
        '/%E5%9B%BE/100%25',
      ],
      ...['/.well-known/security.txt', '/a..b/...', '//other.example/x', '/a%2Fb%3Fc'],
    ];
    expect(await urlsPassed(server, paths)).toEqual(paths.map((path) => `/app${path}`));
  });

  it.each(['GET', 'POST'])('that spell one of our routes never arrive by %s', async (method) => {
    const spellings = [
      ...[
        '/oauth/token',
        '/OAuth/TOKEN',
        '/oauth/%74oken',
        '/oauth/%2574oken',
        '/oauth%2Ftoken',
        '/oauth/%zz',
      ],
      ...['//oauth///token/', '/oauth/token%2F', '/oauth\\token', '/oauth%5Ctoken', '/oauth/to%E2%84%AAen'],
      ...[
        '/oauth/./token',
        '/x/../oauth/token',
        '/x/%2e%2E/oauth/token',
        '/x/..;/oauth/token',
        '/../manager',
      ],
      ...['/oauth;a/Token;b', '/oauth;%2Fx/Token', '/oauth/token%3Ba', '/;a/Oauth/token', '/oauth;a\\Token'],
      ...[
        '/oauth/token.json',
        '/oauth/token.',
        '/oauth/token.a.b/',
        '/oauth/token%2Ejson;a',
        '/oauth/token%20.x',
      ],
      ...['/oauth%20/%09token', '/oauth/token%0A', '/oauth/token%00x', '/oauth/Token#x', '/oauth/token%3Fx'],
      ...[
        '/oauth/author%C4%B1ze',
        '/oauth/author%C4%B0ze',
        '/oauth/check_token.xml',
        '/login.html',
        '/Logout',
      ],
      ...[
        '/oauth/confirm_access',
        '/oauth/error/',
        '/oauth/token_key',
        '/rsa/publickey',
        '/RSA/publicKey.json',
      ],
      ...['/admin//clients', '/Admin/users/ann', '/health/live/', '/docs/x', '//', '/;a', '/_fallback', '*'],
      ...[`${old}/oauth/Token`, `${old}/captcha`, `/oauth/%${'25'.repeat(40)}74oken`],
    ];
    expect(await urlsPassed(server, spellings, { method })).toEqual([]);
  });

  it('that are ours for another method do not arrive, and ours answer as before', async () => {
    const statuses = [];
    for (const [method, path] of [
      ['PUT', '/login'],
      ['OPTIONS', '/oauth/authorize'],
      ['PROPFIND', '/oauth/token'],
      ['GET', '/login/'],
    ])
      statuses.push((await call(server, path, { method })).status);
    expect([statuses, received]).toEqual([[404, 404, 404, 200], []]);
  });

  it("lose the issuer's path, and may lack it only where our routes may", async () => {
    const paths = [
      '/uaa/captcha',
      '/image',
      '/uaax',
      '/uaa/Login',
      '/Login',
      '/uaa/uaa/oauth/Token',
      '/uaa;a',
    ];
    const stripping = await inFront({ PERENNIAL_ISSUER: ISSUER, PERENNIAL_PROXY_STRIPS_PATH: 'true' });
    expect([
      await urlsPassed(published, paths),
      await urlsPassed(published, paths, { headers: { 'x-forwarded-prefix': '/uaa' } }),
      await urlsPassed(stripping, paths),
    ]).toEqual([['/captcha'], ['/captcha', '/image', '/uaax'], ['/captcha', '/image', '/uaax']]);
  });

  it('do not show in the metrics', async () => {
    await call(server, '/reset/secret-link');
    const { text } = await send(`${server.url}/metrics`);
    expect(text).toContain('route="/_fallback",status="200"');
    expect(text).not.toContain('secret-link');
  });
});

describe('bodies', () => {
  it.each([
    ['POST', 'application/json', 'content-length'],
    ['PUT', 'no type at all', 'transfer-encoding'],
    ['GET', 'text/plain', 'content-length'],
    ['DELETE', 'multipart/form-data; boundary=x', 'transfer-encoding'],
  ])('of a %s with %s pass unchanged, framed by %s', async (method, type, framing) => {
    const body = randomBytes(300_000);
    const headers = {
      'content-type': type,
      [framing]: framing === 'content-length' ? body.length : 'chunked',
      connection: framing,
      expect: '100-continue',
    };
    const echo = await call(server, '/upload', { method, headers }, body);
    expect([
      echo.body.equals(body),
      received.map((each) => [each.method, each.headers['content-type']]),
    ]).toEqual([true, [[method, type]]]);
  });

  it('flow both ways before either has ended, also while the server drains', async () => {
    const own = await inFront({});
    const upload = open(own, '/echo', { method: 'POST' });
    upload.write('first');
    const [response] = await once(upload, 'response');
    await once(response, 'readable');
    expect(String(response.read())).toBe('first');
    const closed = own.close();
    await eventually(() => expect(send(`${own.url}/health/live`)).rejects.toThrow());
    upload.end('last');
    expect((await response.toArray()).join('')).toBe('last');
    await closed;
  });
});

describe('headers', () => {
  const claims = {
    host: 'claimed.example',
    forwarded: 'host=claimed.example',
    'x-forwarded-for': '192.0.2.1, 192.0.2.2',
    'x-forwarded-host': 'claimed.example',
    'x-forwarded-proto': 'ftp',
    'x-forwarded-prefix': '/claimed',
    'x-forwarded-user': 'ann',
    'x-real-ip': '192.0.2.3',
    'wl-proxy-client-ip': '192.0.2.3',
    'x-original-url': '/oauth/token',
    connection: 'upgrade, x-hop',
    upgrade: 'websocket',
    'x-hop': '1',
    'proxy-authorization': 'Basic eDp5',
    authorization: 'Bearer mine',
    'x-request-id': 'r1',
  };

  it('say where a request came from and to, whatever its caller claims', async () => {
    await call(server, '/x', { headers: claims });
    await call(published, '/uaa/x', { headers: claims });
    const { host, port } = new URL(server.url);
    const common = {
      ...{ host: new URL(old).host, connection: 'close', via: expect.stringMatching(/^1.1 perennial-/) },
      ...{ authorization: 'Bearer mine', 'x-request-id': 'r1' },
    };
    const forwarded = (address, host, port, proto, prefix) => ({
      ...{ 'x-forwarded-for': address, 'x-real-ip': address, 'x-forwarded-host': host },
      ...{ 'x-forwarded-port': port, 'x-forwarded-proto': proto, 'x-forwarded-prefix': prefix },
    });
    expect(received.map(({ headers }) => headers)).toEqual([
      { ...common, ...forwarded('127.0.0.1', host, port, 'http', '/') },
      {
        ...common,
        ...forwarded('192.0.2.2', 'gateway.example', '443', 'https', '/uaa'),
        'x-forwarded-user': 'ann',
      },
    ]);
  });

  it("of an answer are the old app's alone, and its bytes too", async () => {
    const page = gzipSync('<script>captcha()</script>');
    const headers = {
      'content-type': 'text/html;charset=GBK',
      'content-encoding': 'gzip',
      'content-disposition': Buffer.from('attachment; filename="用户.xls"').toString('latin1'),
      'content-length': String(page.length),
      date: 'Thu, 01 Jan 2026 00:00:00 GMT',
    };
    answer = (_, response) =>
      response.writeHead(418, { ...headers, connection: 'x-hop', 'x-hop': '1' }).end(page);
    const got = await call(server, '/page', {
      headers: { origin: 'https://shop.example', 'x-request-id': 'r2' },
    });
    expect([got.status, got.headers, got.body.equals(page)]).toEqual([
      418,
      { ...headers, connection: 'close', 'x-request-id': 'r2' },
      true,
    ]);
  });

  it('keep our cookies from the old app, which cannot set them either', async () => {
    const visitor = await new Visitor(server.url).signIn(await server.addUser());
    const session = (await visitor.jar.getCookies(server.url)).find(({ key }) => key.endsWith('session'))!;
    const cookies = [
      'JSESSIONID=1; Path=/app; HttpOnly',
      'a=2; path=/app/own',
      `${session.key}=planted; Path=/`,
    ];
    answer = (_, response) => response.setHeader('set-cookie', cookies).end();
    const first = await visitor.request('/captcha');
    await visitor.request('/captcha');
    await call(published, '/uaa/x', {
      headers: { cookie: `__Secure-${session.key}=1; b=2; __Host-${session.key}=3` },
    });
    expect([first.headers.getSetCookie(), received.map(({ headers }) => headers.cookie)]).toEqual([
      ['JSESSIONID=1; Path=/; HttpOnly', 'a=2; path=/own'],
      [undefined, 'JSESSIONID=1', 'b=2'],
    ]);
  });

  it('lead a redirect to the public address, and none is followed', async () => {
    const seen = async (on: TestServer, path: string, location: string) => {
      answer = (_, response) => response.writeHead(302, { location }).end();
      return (await call(on, path)).headers.location;
    };
    for (const [location, expected = location] of [
      [`${old}/app/home?a=1`, `${server.url}/home?a=1`],
      ['/app//other.example', `${server.url}//other.example`],
      ['/home'],
      ['next'],
      ['//other.example/app/x'],
      [`${old}0/app`],
    ])
      expect(await seen(server, '/x', location)).toBe(expected);
    for (const [location, expected = location] of [
      [`${old}/home`, `${ISSUER}/home`],
      ['/home', `${ISSUER}/home`],
      ['/uaa/home'],
      ['https://gateway.example/shop'],
    ])
      expect(await seen(published, '/uaa/x', location)).toBe(expected);
    expect(received).toHaveLength(10);
  });
});

describe('faults', () => {
  it('give 502 for an app that is down, also in the middle of an upload', async () => {
    const own = await inFront({ PERENNIAL_FALLBACK_URL: `http://127.0.0.1:${await freePort()}` });
    const { status, body } = await send(`${own.url}/upload`, {
      method: 'POST',
      body: randomBytes(2_000_000),
    });
    expect([status, body.detail]).toEqual([502, 'The application behind this server gave no answer']);
  });

  it.each([
    ['nothing', '', 502],
    ['no HTTP', 'hello\r\n', 502],
    ['a status that is none', 'HTTP/1.1 099 X\r\ncontent-length: 0\r\n\r\n', 502],
    ['a switch of protocols', 'HTTP/1.1 101 X\r\nconnection: upgrade\r\nupgrade: x\r\n\r\n', 502],
    ['a 503', 'HTTP/1.1 503 X\r\nretry-after: 0\r\ncontent-length: 0\r\n\r\n', 503],
  ])('are not retried when the app sends %s', async (_, text, status) => {
    answer = ({ socket }) => socket.end(text);
    expect([(await call(server, '/x')).status, received.length]).toEqual([status, 1]);
  });

  it('give 504 for an app that is silent, and cut an answer that stalls', async () => {
    const own = await inFront({ PERENNIAL_FALLBACK_TIMEOUT_SECONDS: '1' });
    answer = ({ url }, response) => url === '/stalls' && response.write('half');
    const [silent, stalled] = await Promise.allSettled([call(own, '/silent'), call(own, '/stalls')]);
    expect([silent, stalled]).toMatchObject([{ value: { status: 504 } }, { reason: { code: 'ECONNRESET' } }]);
  });

  it.each(['before', 'during'])('end the request of a caller who leaves %s the answer', async (when) => {
    answer = (_, response) => when === 'during' && response.write('half');
    const leaving = open(server, '/x').on('error', () => undefined);
    leaving.end();
    await (when === 'during'
      ? once(leaving, 'response')
      : eventually(() => expect(received).toHaveLength(1)));
    leaving.destroy();
    await eventually(() => expect(received[0].socket.destroyed).toBe(true));
  });

  it('give 508 where the fallback is this server', async () => {
    const PORT = String(await freePort());
    const own = await inFront({ PORT, PERENNIAL_FALLBACK_URL: `http://127.0.0.1:${PORT}` });
    expect((await call(own, '/x')).status).toBe(508);
  });
});

describe('the start is refused', () => {
  it.each([
    ['old:8080', /must be an http or https URL/],
    ['http://ann:secret@old.example', /no user or query$/],
    ['http://old.example/a/../b', /plain path/],
    [`${ISSUER}/`, /is the issuer/],
  ])('with the fallback %s', async (PERENNIAL_FALLBACK_URL, problem) => {
    await expect(inFront({ PERENNIAL_ISSUER: ISSUER, PERENNIAL_FALLBACK_URL })).rejects.toThrow(problem);
  });

  it('inside another application', () => {
    const settings = { ...baseSettings(database), PERENNIAL_FALLBACK_URL: old };
    expect(() => PerennialModule.forRoot({ settings })).toThrow(/PERENNIAL_FALLBACK_URL works only with/);
  });
});
