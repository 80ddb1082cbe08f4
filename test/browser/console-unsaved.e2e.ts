import type { TestServer } from '../support/server';
import { signIn } from './chromium';
import { ConsolePage, startWithConsole } from './console-page';

let server: TestServer;
let ui: ConsolePage;
beforeAll(async () => {
  server = await startWithConsole();
  ui = await ConsolePage.open(server);
});
afterEach(() => expect(ui.problems).toEqual([]));

/** Comes from the list, and leaves an edit unsaved. */
async function editClient(fields = {}) {
  const { client_id: id } = await server.addClient(fields);
  await ui.visit(`clients?search=${id}`);
  await ui.link(id).click();
  await ui.field('Scopes').fill('unsaved');
  return id;
}

const edit = () => ui.page.locator('[name=scope]').inputValue();
const scopeOf = async (id: string) => (await server.admin('GET', `/clients/${id}`)).body.scope;
const endSession = () => server.admin('DELETE', `/tokens?user_name=${ui.admin.username}`);

/** Whether the browser asks before a reload, which is then refused. */
async function asksBeforeUnloading() {
  const question = ui.page.waitForEvent('dialog');
  await ui.page.evaluate('setTimeout(() => location.reload())');
  const asked = await question;
  await asked.dismiss();
  return asked.type() === 'beforeunload';
}

it.each([
  ['Give it a secret', { public: true }],
  ['Rotate secret', {}],
])('keeps edits through “%s”, which does not call them saved', async (action, fields) => {
  const id = await editClient(fields);
  await ui.confirm(action);
  const secret = await ui.field('Secret').innerText();
  await ui.confirm('Archive');
  await ui.confirm('Restore');
  await ui.page.getByRole('button', { name: 'Rotate secret' }).waitFor();
  expect([await edit(), await scopeOf(id), await ui.page.getByText('Saved.').count()]).toEqual([
    'unsaved',
    ['read', 'write'],
    0,
  ]);
  await ui.save();
  expect([await scopeOf(id), await ui.field('Secret').innerText()]).toEqual([['unsaved'], secret]);
});

it('asks before a link, the back button, a reload or signing out drops edits', async () => {
  const id = await editClient();
  const here = ui.page.url();
  for (const leave of [
    () => ui.link('Keys').click(),
    () => ui.page.evaluate('history.back()'),
    () => ui.press('Sign out'),
  ]) {
    await leave();
    await ui.seen('Your changes have not been saved.');
    await ui.press('Stay');
    await ui.closed();
    await ui.page.waitForURL(here);
    expect(await edit()).toBe('unsaved');
  }
  expect([await asksBeforeUnloading(), await edit()]).toEqual([true, 'unsaved']);

  await ui.page.evaluate('history.back()');
  await ui.dialog.getByRole('button', { name: 'Leave' }).click();
  await ui.link(id).click();
  expect(await edit()).toBe('read write');
  await ui.link('Keys').click();
  await ui.page.getByRole('heading', { name: 'Keys' }).waitFor();
});

it('keeps edits through a change of language', async () => {
  const id = await editClient();
  await ui.press('中文');
  await ui.seen('有未保存的修改');
  await ui.press('English');
  await ui.seen('Unsaved changes');
  await ui.save();
  expect([await scopeOf(id), await ui.storage()]).toEqual([
    ['unsaved'],
    expect.not.stringContaining('unsaved'),
  ]);
});

it('has the edits and the kind of app back after a new sign-in', async () => {
  await ui.visit('register');
  await ui.page.getByLabel('Calls APIs in its own name').check();
  await ui.field('Client id').fill('after-expiry');
  await endSession();
  await ui.press('Register');
  await ui.seen('Your changes will still be there');
  await ui.press('Sign in again');
  await signIn(ui.page, ui.admin);
  await ui.field('Client id').waitFor();
  await ui.press('Register');
  await ui.announced('success', 'Client registered.');
  expect((await server.admin('GET', '/clients/after-expiry')).body.authorized_grant_types).toEqual([
    'client_credentials',
  ]);
});

it('opens a dialog again after a new sign-in, and never stores its password', async () => {
  const { username } = await server.addUser();
  await ui.visit(`user?name=${username}`);
  await ui.press('Set a password');
  await ui.dialog.getByRole('checkbox').check();
  await ui.field('New password').fill('never stored');
  await endSession();
  await ui.page.keyboard.press('Enter');
  await ui.page.getByRole('button', { name: 'Sign in again' }).click();
  await ui.seen('The password that you typed cannot be kept.');
  await ui.page.getByRole('button', { name: 'Leave' }).click();
  await ui.page.locator('#username').waitFor();
  expect(await ui.storage()).toMatch(/^(?!.*never stored).*password_change_required/);
  await signIn(ui.page, ui.admin);
  expect(await ui.dialog.getByRole('checkbox').isChecked()).toBe(true);
});

it('asks before Escape drops what was typed into a dialog', async () => {
  await ui.visit('scopes');
  await ui.press('Describe a scope');
  await ui.field('Scope').fill('typed');
  for (let presses = 0; presses < 4; presses++) await ui.page.keyboard.press('Escape');
  expect(await ui.field('Scope').inputValue()).toBe('typed');
  await ui.page.keyboard.press('Escape');
  await ui.page.getByRole('button', { name: 'Leave' }).click();
  await ui.closed();
  expect(await ui.page.locator(':focus').innerText()).toBe('Describe a scope');
});

it('keeps the secrets of two cures from screen to screen, and asks before they are lost', async () => {
  await server.database.query(
    "INSERT INTO oauth_client_details (client_id, client_secret, scope, authorized_grant_types) VALUES ('plain-a', 'a', 'read', 'client_credentials'), ('plain-b', 'b', 'read', 'client_credentials')",
  );
  await ui.visit('overview');
  for (const id of ['plain-a', 'plain-b']) {
    const warning = ui.page.locator('.warnings li', { hasText: id });
    await warning.getByRole('button', { name: 'Rotate secret' }).click();
    await ui.press('Rotate secret');
    await warning.waitFor({ state: 'detached' });
  }
  await ui.link('Keys').click();
  await ui.page.getByRole('heading', { name: 'Keys' }).waitFor();
  await ui.press('中文');
  await ui.seen('A secret is on this page.');
  await ui.press('Stay');
  expect(await asksBeforeUnloading()).toBe(true);
  const [b, a] = await ui.field('Secret').allInnerTexts();
  expect([
    (await server.token({ client_id: 'plain-a', client_secret: a })).status,
    (await server.token({ client_id: 'plain-b', client_secret: b })).status,
  ]).toEqual([200, 200]);
  expect(await ui.storage()).not.toMatch(new RegExp(`${a}|${b}`));
  await ui.press('I have saved the secret');
  expect(await ui.field('Secret').allInnerTexts()).toEqual([a]);
});
