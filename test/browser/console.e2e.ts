import { execFileSync } from 'node:child_process';
import type { Page } from 'playwright-core';
import { verified } from '../openid/provider';
import { REDIRECT_URI } from '../support/api';
import { createDatabase } from '../support/database';
import type { TestDatabase } from '../support/database';
import { send } from '../support/http';
import { cli, freePort, spawnServer } from '../support/process';
import { start } from '../support/server';
import { Visitor } from '../support/visitor';
import { click, newPage, signIn } from './chromium';

const MARKUP = '<img src=x onerror=alert(1)>';

let database: TestDatabase;
let server: Awaited<ReturnType<typeof spawnServer>>;
let page: Page;
let problems: string[];

async function openConsole(user, options = {}) {
  const opened = await newPage({ permissions: ['clipboard-read', 'clipboard-write'], ...options });
  await opened.page.goto(`${server.url}/console`);
  await signIn(opened.page, user);
  return opened;
}

const printedUser = (text: string) => ({
  username: /username: (\S+)/.exec(text)![1],
  password: /password: (\S+)/.exec(text)![1],
});
const go = (hash: string) => page.goto(`${server.url}/console/#/${hash}`);
const seen = (text: string | RegExp) => page.getByText(text).first().waitFor();

const unfold = (title: string) => page.locator('summary', { hasText: title }).click();

async function confirm(name: string) {
  await click(page, name);
  await page.getByRole('dialog').getByRole('button', { name }).click();
  await page.getByRole('dialog').waitFor({ state: 'detached' });
}

beforeAll(async () => {
  const port = await freePort();
  database = await createDatabase();
  server = await spawnServer(database, {
    PERENNIAL_CONSOLE: undefined,
    PORT: String(port),
    PERENNIAL_ISSUER: `http://127.0.0.1:${port}/uaa`,
  });
  ({ page, problems } = await openConsole(printedUser(server.output.stdout)));
  await page.getByRole('heading', { name: 'Overview' }).waitFor();
});
afterEach(() => expect(problems).toEqual([]));

it('registers a client, whose curl line gets a token, which shows, and is refused once the client is archived', async () => {
  await page.getByRole('link', { name: 'Clients', exact: true }).click();
  await page.getByRole('link', { name: 'Register a client' }).click();
  await page.getByLabel('Calls APIs in its own name').check();
  await page.getByLabel('Client id').fill('reports');
  await page.getByLabel('Name', { exact: true }).fill(MARKUP);
  await click(page, 'Register');
  await click(page, 'Copy From a shell');
  await seen('Copied');
  const { access_token } = JSON.parse(
    execFileSync('sh', ['-c', `${await page.evaluate('navigator.clipboard.readText()')} -s`]).toString(),
  );
  expect(await server.isLive(access_token)).toBe(true);

  await click(page, 'I have saved the secret');
  await page.getByRole('heading', { name: MARKUP, exact: true }).waitFor();
  await page.getByRole('main').getByRole('link', { name: 'Tokens' }).click();
  await page.getByRole('row', { name: 'The client itself' }).getByRole('link', { name: MARKUP }).click();
  await click(page, 'Archive');
  await page.keyboard.press('Escape');
  expect(await server.isLive(access_token)).toBe(true);
  await confirm('Archive');
  expect(await server.isLive(access_token)).toBe(false);
  await confirm('Restore');
  expect((await server.admin('GET', '/clients/reports')).body.archived).toBe(false);
});

it('registers an app that signs users in, and shows what to paste into it', async () => {
  await go('register');
  await page.getByLabel('An app that signs users in').check();
  await page.getByLabel('Client id').fill('wiki');
  await page.getByLabel('Redirect URIs', { exact: true }).fill(REDIRECT_URI);
  await unfold('OpenID Connect');
  await page.getByLabel('Back-channel logout URL').fill('http://10.0.0.7/logout');
  await click(page, 'Register');
  const shown = (label: string) => page.getByLabel(label, { exact: true }).innerText();
  const app = { client_secret: await shown('Secret'), client_id: await shown('Client id') };
  const user = await server.addUser({ attributes: { email: 'ann@example.com' } });
  const { body } = await server.redeem(
    app,
    (await (await new Visitor(await shown('Issuer')).signIn(user)).approve(app.client_id)).code,
  );
  expect((await verified(server, app, body.id_token)).email).toBe('ann@example.com');
  expect((await server.admin('GET', '/clients/wiki')).body.backchannel_logout_uri).toBe(
    'http://10.0.0.7/logout',
  );
  await click(page, 'I have saved the secret');
  await server.admin('DELETE', '/clients/wiki');
});

it('edits with errors beside their fields, and rotates', async () => {
  const client = await server.addClient({ additional_information: { kept: 1 } });
  const { client_id } = client;
  const { access_token } = (await server.token(client)).body;
  await go(`client?id=${client_id}`);
  await page.getByLabel('Redirect URIs', { exact: true }).fill('https://a.example/#fragment');
  await click(page, 'Save');
  await page
    .locator('textarea[aria-invalid=true]:focus + small', { hasText: 'must not have a fragment' })
    .waitFor();
  await page.getByLabel('Redirect URIs', { exact: true }).fill('https://a.example/cb');
  await page.getByLabel('Name', { exact: true }).fill('Renamed');
  await unfold('More');
  await page.getByLabel('Users are never asked').check();
  await click(page, 'Save');
  await page.getByRole('heading', { name: 'Renamed' }).waitFor();
  expect((await server.admin('GET', `/clients/${client_id}`)).body).toMatchObject({
    trusted: true,
    web_server_redirect_uri: ['https://a.example/cb'],
    additional_information: { kept: 1, client_name: 'Renamed' },
  });

  await click(page, 'Rotate secret');
  await page.getByLabel('End its tokens too').check();
  await page.getByRole('dialog').getByRole('button', { name: 'Rotate secret' }).click();
  expect(
    (
      await server.token({
        client_id,
        client_secret: (await page.getByLabel('Secret', { exact: true }).textContent())!,
      })
    ).status,
  ).toBe(200);
  expect(await server.isLive(access_token)).toBe(false);
  await click(page, 'I have saved the secret');
});

it('gives a client signed tokens, and rotates and revokes the keys', async () => {
  const client = await server.addClient({ resource_ids: ['orders'] });
  await go(`client?id=${client.client_id}`);
  await unfold('Token settings');
  await page.getByLabel('Token format').selectOption('Standard JWT');
  await click(page, 'Save');
  await seen(/^Saved/);
  const { access_token } = (await server.token(client)).body;
  const { kid } = JSON.parse(Buffer.from(access_token.split('.')[0], 'base64url').toString());

  await page.getByRole('link', { name: 'Keys', exact: true }).click();
  await confirm('Rotate now');
  const row = page.getByRole('row', { name: kid });
  await row.getByText('Retired').waitFor();
  expect(await server.isLive(access_token)).toBe(true);
  await row.getByRole('button', { name: 'Revoke' }).click();
  await page.getByRole('dialog').getByRole('button', { name: 'Revoke' }).click();
  await row.getByText('Revoked').waitFor();
  expect(await server.isLive(access_token)).toBe(false);
});

it('withdraws an approval, and signs the user out everywhere', async () => {
  const [user, client] = [await server.addUser({ username: MARKUP }), await server.addClient()];
  await (await new Visitor(server.url).signIn(user)).approve(client.client_id, { scope: 'read' });
  await go(`approvals?client_id=${client.client_id}`);
  await confirm('Withdraw');
  await seen('No approvals here.');

  const { access_token } = (await server.login(client, user)).body;
  await go('tokens');
  await page.getByLabel('User name').fill(MARKUP);
  await click(page, 'Search');
  await confirm('Sign out everywhere');
  await seen('Access tokens: 1, refresh tokens: 1, codes: 0, sessions: 1');
  expect(await server.isLive(access_token)).toBe(false);
});

it('says when the server cannot be reached, and comes back to the page after its token has ended', async () => {
  await page.route('**/admin/clients*', (route) => route.abort(), { times: 1 });
  await go('clients');
  await seen('The server cannot be reached.');
  await server.admin('DELETE', '/tokens?client_id=perennial-console');
  await click(page, 'Try again');
  await click(page, 'Sign in again');
  await page.getByRole('link', { name: 'perennial-admin' }).waitFor();
});

it('gives a user who is no admin nothing, until the command line makes them one', async () => {
  const user = await server.addUser();
  await (await openConsole(user)).page.getByText('This account is not an admin').waitFor();
  const promoted = await openConsole(
    printedUser((await cli(database, ['admin', 'user', user.username])).stdout),
    { locale: 'zh-CN' },
  );
  await promoted.page.getByText('各客户端的有效令牌').waitFor();
  await click(promoted.page, '退出登录');
  await promoted.page.getByRole('heading', { name: '要退出登录吗？' }).waitFor();
  expect(await server.listAll(`/tokens?user_name=${user.username}`)).toEqual([]);
});

it('can be turned off, together with its client', async () => {
  const without = await start({ database });
  expect([
    (await send(`${without.url}/console/`)).status,
    (await new Visitor(without.url).authorize('perennial-console')).status,
  ]).toEqual([404, 401]);
});
