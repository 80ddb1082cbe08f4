import { AGENT, API } from '../registration/open-server';
import type { TestServer } from '../support/server';
import { ConsolePage, startWithConsole } from './console-page';

let server: TestServer;
let ui: ConsolePage;
beforeAll(async () => {
  server = await startWithConsole({
    PERENNIAL_REGISTRATION_SCOPES: 'read,write',
    PERENNIAL_REGISTRATION_RESOURCES: API,
  });
  ui = await ConsolePage.open(server);
});
afterEach(() => expect(ui.problems).toEqual([]));

async function openClient(fields = {}) {
  const client = await server.addClient(fields);
  await ui.visit(`client?id=${client.client_id}`);
  await ui.field('Name').waitFor();
  return { client, path: `/clients/${client.client_id}` };
}

async function submit(name: string) {
  await ui.press(name);
  await ui.dialog.waitFor();
  await ui.press(name);
}

it('cannot be cancelled while it deletes', async () => {
  const { path } = await openClient({ archived: true });
  await ui.field('Name').fill('Goes with it');
  const release = await ui.hold('DELETE');
  await submit('Delete for good');
  for (let presses = 0; presses < 3; presses++) await ui.page.keyboard.press('Escape');
  expect(await ui.dialog.getByRole('button', { name: 'Cancel' }).isDisabled()).toBe(true);
  release();
  await ui.page.getByRole('heading', { name: 'Clients' }).waitFor();
  await ui.announced('success', 'Deleted');
  expect((await server.admin('GET', path)).status).toBe(404);
});

it('does not delete a client that has been restored since the page was loaded', async () => {
  const { path } = await openClient({ archived: true });
  await server.admin('POST', `${path}/restore`);
  await submit('Delete for good');
  await ui.seen('nothing was done');
  await ui.press('Close');
  await ui.page.getByRole('button', { name: 'Archive' }).waitFor();
  expect((await server.admin('GET', path)).body.archived).toBe(false);
});

it('warns that a second rotation ends the overlap, also of one that it has not seen', async () => {
  const { client, path } = await openClient();
  await server.admin('POST', `${path}/secret`, { overlap_seconds: 3600 });
  await submit('Rotate secret');
  await ui.seen('nothing was done');
  await ui.press('Close');
  await ui.seen('The old secret works until');
  await ui.press('Rotate secret');
  await ui.dialog.locator('.warning', { hasText: 'Rotating again ends it at once' }).waitFor();
  expect((await server.token(client)).status).toBe(200);
});

it('does not call a lost answer a failure, and does not rotate twice for it', async () => {
  const signing = async () =>
    (await server.admin('GET', '/keys')).body.items.find(({ status }) => status === 'current').kid;
  const [next] = (await server.admin('POST', '/keys/rotate')).body.items;
  await ui.visit('keys');
  await ui.loseAnswer('POST');
  await submit('Rotate now');
  await ui.seen('It is not known whether the change was made.');
  await ui.press('Rotate now');
  await ui.seen('Your first try may have worked.');
  await ui.press('Close');
  await ui.page.getByRole('row', { name: next.kid }).getByText('Signing').waitFor();
  expect(await signing()).toBe(next.kid);
});

it('registers one client when the first answer is lost, and says that its secret is missing', async () => {
  await ui.visit('register');
  await ui.field('Name').fill('Only once');
  await ui.loseAnswer('POST');
  await ui.press('Register');
  await ui.seen('It is not known whether');
  await ui.press('Register');
  await ui.page.getByRole('heading', { name: 'Only once' }).waitFor();
  await ui.announced('warning', 'its secret never arrived');
  expect(await server.listAll('/clients?search=Only once')).toHaveLength(1);
});

it('says that a change was made when only the reload after it fails', async () => {
  const { client } = await openClient();
  await ui.intercept('GET', (route) => route.abort(), `clients/${client.client_id}`);
  await ui.confirm('Archive');
  await ui.announced('success', 'Archived');
  await ui.seen('may be out of date');
  await ui.press('Try again');
  await ui.page.getByRole('button', { name: 'Restore' }).waitFor();
});

it('warns when signing out a misspelt name ends nothing, and leads to the user', async () => {
  const user = await server.addUser({ username: 'user217' });
  const { access_token } = (await server.login(await server.addClient(), user)).body;
  await ui.visit('tokens?user_name=User217');
  await ui.confirm('Sign out everywhere');
  await ui.announced('warning', 'Nothing was ended');
  expect([await ui.page.locator('.success').count(), await server.isLive(access_token)]).toEqual([0, true]);
  await ui.page
    .locator('.warning', { hasText: 'Did you mean' })
    .getByRole('link', { name: 'user217' })
    .click();
  await ui.page.getByRole('row', { name: 'user217' }).waitFor();
  await ui.confirm('Sign out everywhere');
  await ui.announced('success', 'Access tokens: 1');
  expect(await server.isLive(access_token)).toBe(false);
});

it('says that a refresh token outlives its access token, as it does', async () => {
  const [client, user] = [await server.addClient(), await server.addUser()];
  const { access_token, refresh_token } = (await server.login(client, user)).body;
  await ui.visit(`tokens?user_name=${user.username}`);
  await ui.press('Delete');
  await ui.seen('Its refresh token goes on working');
  await ui.press('Delete');
  await ui.announced('success', 'The access token is deleted.');
  expect([await server.isLive(access_token), (await server.refresh(client, refresh_token)).status]).toEqual([
    false,
    200,
  ]);
});

it('offers PKCE as a cure only where it is one, and applies no cure to a client that has changed', async () => {
  const open = { public: true, require_pkce: false };
  await server.addClient({ ...open, client_id: 'by-password' });
  await server.addClient({ ...open, client_id: 'by-code', authorized_grant_types: ['authorization_code'] });
  await ui.visit('overview');
  const warning = (id: string) => ui.page.locator('.warnings li', { hasText: id });
  await warning('by-code').waitFor();
  expect(await warning('by-password').getByRole('button').allInnerTexts()).toEqual(['Give it a secret']);
  await server.admin('PATCH', '/clients/by-code', {
    authorized_grant_types: ['authorization_code', 'password'],
  });
  await submit('Require PKCE');
  await ui.seen('nothing was done');
  await ui.press('Close');
  await warning('by-code').getByText('PKCE does not protect').waitFor();
});

it('makes no registration token while registration is off', async () => {
  await ui.visit('registration');
  await ui.page.locator('.warning', { hasText: 'Self-registration is off' }).waitFor();
  expect(await ui.page.getByRole('button', { name: 'Make a token' }).count()).toBe(0);
});

it('refuses a scope that a self-registered client would not get, and names those that it can', async () => {
  const { path } = await openClient({
    public: true,
    self_registered: true,
    resource_ids: [API],
    authorized_grant_types: AGENT.grant_types,
  });
  await ui.seen('can have only: read write');
  await ui.field('Scopes').fill('read payments');
  await ui.press('Save');
  await ui.page.locator('[name=scope]:focus + small', { hasText: 'PERENNIAL_REGISTRATION_SCOPES' }).waitFor();
  expect((await server.admin('GET', path)).body.scope).toEqual(['read', 'write']);
});
