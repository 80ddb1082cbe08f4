import { writeFileSync } from 'node:fs';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { curesIn, launchCompare } from '../support/compare';
import type { TestAccount } from '../support/compare';
import { createDatabase } from '../support/database';
import { scratchFolder } from '../support/helpers';
import { cli } from '../support/process';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { stubServer } from '../support/stub-server';

// Real Spring is in test/spring. Here a second Perennial plays it, behind what installations have added.

let old: TestServer;
let account: TestAccount;
beforeAll(async () => {
  old = await start({ settings: { PERENNIAL_ROUTE_ALIASES: '/user=/oauth/me,/signout=/oauth/sign_out' } });
});
beforeEach(async () => {
  account = { client: await old.addClient(), user: await old.addUser() };
});

type Exchange = { path: string; form: URLSearchParams; pass: () => Promise<{ status: number; body: any }> };

/** Gives its URL, and collects the tokens that pass through it. */
async function oldServer(answer: (exchange: Exchange) => Promise<{ status: number; body: unknown }>) {
  const tokens: string[] = [];
  const handle = async (request: IncomingMessage, response: ServerResponse) => {
    const { method, url: path = '', headers } = request;
    const form = new URLSearchParams(await text(request));
    const pass = async () => {
      const passed = await fetch(old.url + path, {
        method,
        headers: headers.authorization ? { authorization: headers.authorization } : {},
        body: method === 'POST' ? form : undefined,
      });
      const body: any = await passed.json();
      if (body.access_token) tokens.push(body.access_token, body.refresh_token);
      return { status: passed.status, body };
    };
    const { status, body } = await answer({ path, form, pass });
    response.writeHead(status).end(JSON.stringify(body));
  };
  return { url: await stubServer(handle), tokens };
}

const tokensLeft = () => old.listAll(`/tokens?client_id=${account.client.client_id}`);

it('finds nothing where all agrees, and makes no admin', async () => {
  const settings = {
    PERENNIAL_ROUTE_ALIASES: '/user=/oauth/me,/signout=/oauth/sign_out',
    PERENNIAL_ADMIN_CLIENT_ID: 'first-admin',
    PERENNIAL_ADMIN_CLIENT_SECRET: undefined,
  };
  const { code, stdout } = await launchCompare(old.database, old.url, account, [], settings).exited;
  expect([code, stdout]).toEqual([
    0,
    'Compared: login, wrong password, stored login, check, check without credentials, user route, refresh, stored refresh, sign-out\n\nNothing that matters differs.\n',
  ]);
  expect((await old.admin('GET', '/clients/first-admin')).status).toBe(404);
  expect(await tokensLeft()).toEqual([]);
});

it('copes with a captcha, wrapped answers, errors with 200 and no check_token, and prints no secret', async () => {
  const captchas = new Set(['1', '2', '3', '4', '5', '6']);
  const { url, tokens } = await oldServer(async ({ path, form, pass }) => {
    if (path === '/oauth/check_token') return { status: 404, body: { message: `No ${form}` } };
    if (path !== '/oauth/token') return pass();
    if (!form.has('client_secret') || (form.has('password') && !captchas.delete(form.get('code') ?? '')))
      return { status: 500, body: { message: `Wrong captcha in ${form}` } };
    const { body } = await pass();
    const data = body.error ? null : { token: body.access_token, refreshToken: body.refresh_token };
    return { status: 200, body: { code: data ? 200 : 500, message: 'Done', data } };
  });
  const flags = [
    ...['--json', '--client-auth', 'form', '--sign-out', '/signout', '--user-route', '/user'],
    ...[...captchas].flatMap((code) => ['--once', `key=k&code=${code}`]),
  ];

  const { code, stdout, stderr } = await launchCompare(old.database, url, account, flags).exited;

  const shaper = expect.stringContaining('answerShaper');
  expect([code, curesIn(stdout)]).toEqual([
    1,
    {
      'login: body.code': shaper,
      'login: body.message': shaper,
      'login: body.data': shaper,
      'wrong password: status': shaper,
      'wrong password: body.code': shaper,
      'login without the extra parameters: outcome': expect.stringContaining('grant of type `password`'),
      'user route: outcome': 'Add /user=/oauth/me to PERENNIAL_ROUTE_ALIASES.',
      'sign-out: outcome': 'Add /signout=/oauth/sign_out to PERENNIAL_ROUTE_ALIASES.',
    },
  ]);
  expect(JSON.parse(stdout).logins.remarks).toEqual([
    'Not compared: check, as Spring itself answers 404 No token=(hidden).',
  ]);
  const secrets = [...tokens, account.client.client_secret!, 'horse'];
  expect(secrets.filter((secret) => (stdout + stderr).includes(secret))).toEqual([]);
  expect(await tokensLeft()).toEqual([]);
});

it('uses a running Perennial, and sees a check_token that needs no credentials', async () => {
  const { url } = await oldServer(({ path, form, pass }) =>
    path === '/oauth/check_token' ? old.check(form.get('token') ?? '') : pass(),
  );
  const { stdout } = await launchCompare(old.database, url, account, ['--json', '--perennial', old.url])
    .exited;
  expect(curesIn(stdout)).toEqual({
    'check without credentials: outcome': 'Set PERENNIAL_CHECK_TOKEN_PUBLIC=true.',
  });
});

it('ends its tokens when a request gets no answer', async () => {
  const { url, tokens } = await oldServer(({ path, pass }) =>
    path === '/oauth/token' ? pass() : new Promise(() => undefined),
  );
  const { code, stderr } = await launchCompare(old.database, url, account, ['--timeout', '3']).exited;
  expect([code, stderr]).toEqual([
    1,
    expect.stringContaining(`Spring did not answer POST ${url}/oauth/check_token: not within 3 s`),
  ]);
  expect([tokens.length, await tokensLeft()]).toEqual([2, []]);
});

it('ends the token that is on its way when it is interrupted', async () => {
  const { url, tokens } = await oldServer(({ pass }) => {
    void run.stop('SIGINT');
    return pass();
  });
  const run = launchCompare(old.database, url, account);
  expect(await run.exited).toMatchObject({ code: 1, stderr: expect.stringContaining('Interrupted') });
  expect([tokens.length, await tokensLeft()]).toEqual([2, []]);
});

it('migrates nothing, and reads a log without that and without credentials', async () => {
  const database = await createDatabase();
  expect(await launchCompare(database, old.url, account).exited).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('Run `perennial migrate` first'),
  });

  const file = join(scratchFolder(), 'access.log.gz');
  const requests = [
    ...['POST /uaa/oauth/token/', 'GET /uaa/user', 'GET /uaa/health/ready', 'GET /uaa/'],
    ...['GET /uaa/client/%D5%C5', 'GET /uaa/client/8?access_token=t', 'GET /uaa/oauth/token?password=p'],
    ...['DELETE /uaa/signout', 'POST /oauth/check_token'],
  ];
  writeFileSync(file, gzipSync(requests.map((each) => `::1 - - [x] "${each} HTTP/1.1" 200 9\r\n`).join('')));
  const { code, stdout } = await cli(database, ['compare', '--access-log', file, '--json'], {
    PERENNIAL_ISSUER: 'https://auth.example.com/uaa',
    PERENNIAL_ROUTE_ALIASES: '/user=/oauth/me',
  });
  const routes: any[] = JSON.parse(stdout).access_log.missing_routes;
  expect([code, ...routes.map(({ requests, method, path, cure }) => [requests, method, path, cure])]).toEqual(
    [
      1,
      [2, 'GET', '/uaa/client/{id}', expect.stringContaining('PERENNIAL_FALLBACK_URL')],
      [1, 'POST', '/oauth/check_token', expect.stringContaining('PERENNIAL_PROXY_STRIPS_PATH')],
      [1, 'GET', '/uaa/oauth/token', 'Set PERENNIAL_TOKEN_METHODS=GET,POST.'],
      [1, 'DELETE', '/uaa/signout', expect.stringContaining('add /signout=/oauth/sign_out to')],
    ],
  );
});

it('says which logged routes the fallback would not pass', async () => {
  const file = join(scratchFolder(), 'access.log');
  const requests = ['GET /captcha', 'GET /client/7', 'GET /login.html', 'DELETE /oauth/token', 'GET /'];
  writeFileSync(file, requests.map((each) => `::1 - - [x] "${each} HTTP/1.1" 200 9\n`).join(''));
  const settings = { PERENNIAL_FALLBACK_URL: 'http://127.0.0.1:9' };
  const { stdout } = await cli(await createDatabase(), ['compare', '--access-log', file, '--json'], settings);
  const routes: any[] = JSON.parse(stdout).access_log.missing_routes;
  expect(Object.fromEntries(routes.map(({ path, matters, cure }) => [path, matters && cure]))).toEqual({
    '/captcha': false,
    '/client/{id}': false,
    '/login.html': expect.stringContaining('keeps these back'),
    '/oauth/token': expect.stringContaining('not for DELETE'),
  });
});
