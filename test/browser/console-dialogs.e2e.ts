import { API } from '../registration/open-server';
import type { TestServer } from '../support/server';
import { inspect, VIEWS } from './chromium';
import { ConsolePage, startWithConsole } from './console-page';

// What a screen shows only after a click. The buttons are found by their place, which is the same in both languages.

let server: TestServer;
let shop;
beforeAll(async () => {
  server = await startWithConsole({
    PERENNIAL_REGISTRATION: 'token',
    PERENNIAL_REGISTRATION_SCOPES: 'read',
    PERENNIAL_REGISTRATION_RESOURCES: API,
  });
  shop = await server.addClient({
    client_id: undefined,
    additional_information: { client_name: 'Web Shop' },
  });
  await server.addClient({ client_id: 'retired', archived: true });
  await server.addClient({
    client_id: 'open',
    public: true,
    require_pkce: false,
    authorized_grant_types: ['authorization_code'],
  });
  await server.login(shop, await server.addUser({ username: 'alice' }));
  await server.admin('POST', '/approvals', { user_name: 'alice', client_id: shop.client_id, scope: 'read' });
  await server.admin('POST', '/registration-tokens', { description: 'The data team' });
  await server.admin('PUT', '/scopes/orders', { description: { en: 'See your orders', zh: '查看您的订单' } });
  await server.admin('POST', '/keys/rotate');
  await server.admin('POST', `/clients/${shop.client_id}/secret`, { overlap_seconds: 3600 });
});

describe.each(VIEWS)('in %s', (_, view) => {
  let ui: ConsolePage;
  beforeAll(async () => {
    ui = await ConsolePage.open(server, view);
  });
  afterEach(() => expect(ui.problems).toEqual([]));

  it.each<[string, () => string, Record<string, string>]>([
    [
      'a client',
      () => `client?id=${shop.client_id}`,
      { rotate: '.toolbar button', archive: '.toolbar .danger', 'end-overlap': '.notice .danger' },
    ],
    [
      'an archived client',
      () => 'client?id=retired',
      { restore: '.toolbar button', 'delete-client': '.toolbar .danger' },
    ],
    [
      'the overview',
      () => 'overview',
      { 'give-secret': '.warnings button', pkce: '.warnings button + button' },
    ],
    [
      'registration',
      () => 'registration',
      { 'make-token': 'header button', 'delete-registration': 'td .danger' },
    ],
    ['scopes', () => 'scopes', { describe: 'header button', 'delete-scope': 'td .danger' }],
    ['tokens', () => 'tokens?user_name=alice', { 'sign-out': 'header button', 'delete-token': 'td .danger' }],
    ['approvals', () => 'approvals', { withdraw: 'td .danger' }],
    ['keys', () => 'keys', { 'rotate-keys': 'header button', revoke: 'tr:nth-child(2) .danger' }],
  ])('has no violation in the dialogs of %s', async (_, hash, buttons) => {
    await ui.visit(hash());
    for (const [name, button] of Object.entries(buttons)) {
      await ui.page.locator(`main ${button}`).first().click();
      await ui.dialog.waitFor();
      await inspect(ui.page, `console-dialog-${name}`);
      await ui.page.keyboard.press('Escape');
      await ui.closed();
    }
  });

  it('has none in a warning, a secret, a trial, a refused edit and the questions about them', async () => {
    const { page } = ui;
    await ui.visit('tokens?user_name=Alice');
    await page.locator('header button').click();
    await page.locator('dialog .solid').click();
    await page.locator('[role=status] .warning').waitFor();
    await inspect(page, 'console-nothing-ended');

    await ui.visit('register');
    await page.getByRole('radio').last().check();
    await page.fill('[name=client_name]', 'Orders API');
    await page.keyboard.press('Enter');
    await page.locator('.try-it').evaluate((fold: any) => (fold.open = true));
    await page.locator('.try-it form > button').click();
    await page.locator('.try-it pre').waitFor();
    await inspect(page, 'console-registered');

    await page.fill('[name=scope]', 'a+b');
    await page.keyboard.press('Enter');
    await page.locator('[aria-invalid=true]:focus').waitFor();
    await inspect(page, 'console-refused-edit');
    await server.admin('DELETE', `/tokens?user_name=${ui.admin.username}`);
    await page.keyboard.press('Enter');
    await ui.dialog.waitFor();
    await inspect(page, 'console-dialog-expired');
    await ui.dialog.locator('.primary').click();
    await page.locator('dialog .danger').waitFor();
    await inspect(page, 'console-dialog-leave');
  });
});
