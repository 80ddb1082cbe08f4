import { newKey } from '../support/client-keys';
import { launch } from '../support/process';
import type { TestServer } from '../support/server';
import { stubServer } from '../support/stub-server';
import { inspect } from './chromium';
import { ConsolePage, startWithConsole } from './console-page';

let server: TestServer;
let ui: ConsolePage;
let callback: string;
beforeAll(async () => {
  server = await startWithConsole();
  ui = await ConsolePage.open(server);
  callback = `${await stubServer((_, response) => response.end('An app'))}/callback`;
  await server.admin('PATCH', `/users/${ui.admin.username}`, {
    attributes: { email: 'ann@example.com', salary: 9 },
  });
});
afterEach(() => expect(ui.problems).toEqual([]));

const choose = (kind: string) => ui.page.getByRole('radio', { name: kind }).check();
const stored = async (id: string) => (await server.admin('GET', `/clients/${id}`)).body;
const outcome = (tone: string, hasText: string) =>
  ui.page.locator(`.outcome .${tone}`, { hasText }).waitFor();
const answer = async () => JSON.parse(await ui.page.locator('.try-it pre').innerText());

async function register(kind: string, id: string, fill = async () => {}) {
  await ui.visit('register');
  await choose(kind);
  await ui.field('Client id').fill(id);
  await fill();
  await ui.press('Register');
  await ui.page.getByRole('heading', { name: 'Connect your app' }).waitFor();
}

async function runCommand() {
  await ui.press('Copy From a shell');
  await ui.seen('Copied');
  const { stdout } = await launch([
    'sh',
    '-c',
    await ui.page.evaluate<string>('navigator.clipboard.readText()'),
  ]).exited;
  return JSON.parse(stdout);
}

async function openInNewTab(link: string) {
  const opened = ui.page.context().waitForEvent('page');
  await ui.link(link).click();
  return opened;
}

it('sends nothing of a kind of app that was chosen before', async () => {
  await register('An app that signs users in', 'changed-kind', async () => {
    await ui.field('Redirect URIs').fill('not a URI');
    await ui.unfold('in place of a secret');
    await ui.field('Public keys').fill('{not JSON');
    await ui.unfold('Grants');
    await ui.field('password').check();
    await choose('Command line or device');
    await ui.announced('info', 'now those of this kind');
  });
  expect(await stored('changed-kind')).toMatchObject({
    public: true,
    scope: ['read'],
    web_server_redirect_uri: [],
    authorized_grant_types: expect.not.arrayContaining(['password']),
    jwks: null,
    openid_client: false,
    claims_in_id_token: false,
  });
});

it('holds a client that gains openid to the claims of its scopes, unless the admin says otherwise', async () => {
  const { client_id } = await server.addClient();
  await ui.visit(`client?id=${client_id}`);
  await ui.field('Scopes').fill('read openid');
  expect(JSON.parse(await ui.save())).toEqual({ scope: ['read', 'openid'], openid_client: true });
  await ui.unfold('OpenID Connect');
  await ui.page.getByRole('checkbox', { name: 'OpenID Connect client' }).uncheck();
  await ui.seen('It can read every attribute');
});

it.each(['Single-page or mobile app', 'An app that signs users in'])(
  'signs a user in to “%s”, through its own redirect URI',
  async (kind) => {
    await register(kind, kind.slice(0, 2), () => ui.field('Redirect URIs').fill(callback));
    const tab = await openInNewTab('Sign in to the app in a new tab');
    await tab.getByRole('button', { name: 'Allow' }).click();
    await tab.waitForURL(`${callback}?*`);
    await ui.field('The address where it ended').fill(callback);
    await ui.press('Redeem the code');
    await outcome('problem', 'has no code');
    await ui.field('The address where it ended').fill(tab.url());
    await tab.close();
    await ui.press('Redeem the code');
    await outcome('success', 'the user is signed in');
    const { userinfo, id_token } = await answer();
    expect([userinfo.email, userinfo.salary, id_token]).toEqual([
      'ann@example.com',
      undefined,
      expect.stringMatching(/^.{8}…$/),
    ]);
    expect((await stored(kind.slice(0, 2))).openid_client).toBe(true);
  },
);

it('shows the endpoints of the metadata that a client needs', async () => {
  await ui.visit(`client?id=${(await server.addClient({ scope: ['openid'] })).client_id}`);
  await ui.press('Copy Discovery document');
  await ui.seen('Copied');
  const metadata: any = await (
    await fetch(await ui.page.evaluate<string>('navigator.clipboard.readText()'))
  ).json();
  const labels = [
    'Issuer',
    'Authorization endpoint',
    'Token endpoint',
    'UserInfo endpoint',
    'Signing keys (JWKS)',
  ];
  expect(await Promise.all(labels.map((label) => ui.field(label).innerText()))).toEqual(
    ['issuer', 'authorization_endpoint', 'token_endpoint', 'userinfo_endpoint', 'jwks_uri'].map(
      (name) => metadata[name],
    ),
  );
});

it('gets a token for a service only with its secret', async () => {
  await register('Calls APIs in its own name', 'reports:eu');
  const secret = await ui.field('Secret').innerText();
  expect(await server.isLive((await runCommand()).access_token)).toBe(true);
  await ui.visit('client?id=reports:eu');
  await ui.field('The client’s secret').fill('wrong');
  await ui.press('Get a token');
  await outcome('problem', 'invalid_client');
  await ui.field('The client’s secret').fill(secret);
  await ui.press('Get a token');
  await outcome('success', 'the client got a token');
  expect(await ui.storage()).not.toContain(secret);
});

it('shows a resource server an active token, here and in a shell, and does not call a dead one a success', async () => {
  await register('API (resource server)', 'orders-api');
  await ui.press('Check the token');
  await outcome('success', 'the token is active');
  expect(await runCommand()).toMatchObject({ active: true, client_id: 'orders-api' });
  await ui.field('Access token').fill('dead');
  await ui.press('Check the token');
  await outcome('warning', 'not active');
});

it('signs in on a device', async () => {
  await register('Command line or device', 'cli');
  expect(await runCommand()).toHaveProperty('user_code');
  await ui.press('Get a code');
  const tab = await openInNewTab('Confirm it in a new tab');
  await inspect(ui.page, 'console-try-device');
  await tab.getByRole('button', { name: 'Allow' }).click();
  await outcome('success', 'the user is signed in');
  expect(await server.listAll('/tokens?client_id=cli')).toMatchObject([{ user_name: ui.admin.username }]);
  await tab.close();
});

it('tries the password grant of a client with keys, by an assertion', async () => {
  const [key, user] = [newKey(), await server.addUser()];
  const { client_id } = await server.addClient({ jwks: key.jwks, authorized_grant_types: ['password'] });
  await ui.visit(`client?id=${client_id}`);
  await ui.field('A signed assertion').fill((await key.assert(client_id, server.url)).client_assertion);
  await ui.field('User name').fill(user.username);
  await ui.field('Password').fill(user.password);
  await ui.press('Get a token');
  await outcome('success', 'the user is signed in');
});
