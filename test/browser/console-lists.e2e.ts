import type { TestServer } from '../support/server';
import { PHONE } from './chromium';
import { ConsolePage, startWithConsole } from './console-page';

const CLIENTS = 90;

let server: TestServer;
let ui: ConsolePage;
let shop, wiki, user;
beforeAll(async () => {
  server = await startWithConsole();
  const clients = Array.from({ length: CLIENTS }, (_, index) => ({
    client_id: `listed-${String(index).padStart(2, '0')}`,
    scope: ['read'],
    public: true,
    authorized_grant_types: ['refresh_token'],
  }));
  await server.admin('POST', '/clients/import', { clients });
  const named = (client_name: string) =>
    server.addClient({ client_id: undefined, additional_information: { client_name } });
  [shop, wiki, user] = [await named('Große Shop'), await named('Team Wiki'), await server.addUser()];
  for (const client of [shop, wiki]) {
    for (const scope of ['read', 'write']) await server.login(client, user, scope);
    await server.admin('POST', '/approvals', {
      user_name: user.username,
      client_id: client.client_id,
      scope: 'read',
    });
  }
  ui = await ConsolePage.open(server);
  // Or the first test would count this page's request too.
  await ui.seen('Große Shop');
});
afterEach(() => expect(ui.problems).toEqual([]));

it.each(['overview', 'tokens', 'approvals'])(
  'has names for generated ids in %s, by one request for all rows',
  async (screen) => {
    const requests: string[] = [];
    const note = (request) => requests.push(request.url());
    ui.page.on('request', note);
    await ui.visit(screen);
    for (const name of ['Große Shop', 'Team Wiki']) await ui.seen(name);
    ui.page.off('request', note);
    const list = ui.page.locator(screen === 'overview' ? '.chart' : 'table');
    expect([
      await list.innerText(),
      await list.getByTitle(shop.client_id).first().innerText(),
      requests.filter((url) => url.includes(shop.client_id)),
    ]).toEqual([
      expect.not.stringContaining(shop.client_id),
      expect.stringContaining('Große Shop'),
      [expect.stringContaining(wiki.client_id)],
    ]);
  },
);

it('says who is signed in, and links a user to their page', async () => {
  await ui.visit('approvals');
  await ui.seen(`Signed in as ${ui.admin.username}`);
  expect(await ui.link(user.username).getAttribute('href')).toBe(`#/user?name=${user.username}`);
});

it('finds a client by a part of its name in any case, also to filter tokens', async () => {
  await ui.visit('clients');
  await ui.field('Id or name').fill(' m WIK ');
  await ui.press('Search');
  await ui.link('listed-00').waitFor({ state: 'detached' });
  await ui.link('Team Wiki').waitFor();
  await ui.visit('tokens');
  await ui.field('Client').fill('wiki');
  await ui.page.locator(`datalist [value="${wiki.client_id}"]`).waitFor({ state: 'attached' });
  await ui.press('Search');
  await ui.page.waitForURL(`**client_id=${wiki.client_id}`);
  await ui.link('Team Wiki').waitFor();
  expect([await ui.field('Client').inputValue(), await ui.page.locator('tbody tr').count()]).toEqual([
    'Team Wiki',
    2,
  ]);
});

it('loads again when the same words are searched for', async () => {
  await ui.visit('clients?search=latecomer');
  await ui.seen('No client matches.');
  await server.addClient({ client_id: 'latecomer' });
  await ui.press('Search');
  await ui.link('latecomer').waitFor();
});

it('keeps its filters, page and scroll after a detail page and a reload, and starts afresh from elsewhere', async () => {
  await ui.visit('clients?search=listed');
  await ui.press('Next');
  const row = ui.link('listed-80');
  await row.scrollIntoViewIfNeeded();
  const scroll = await ui.page.evaluate<number>('scrollY');
  expect(scroll).toBeGreaterThan(300);
  const ways = [
    () => ui.page.goBack(),
    () => ui.page.locator('.back').click(),
    () => ui.link('Clients').click(),
  ];
  const isInPlace = async () => {
    await row.waitFor();
    await ui.page.waitForFunction(`scrollY === ${scroll}`);
    expect(await ui.field('Id or name').inputValue()).toBe('listed');
  };
  for (const comeBack of ways) {
    await row.click();
    await ui.page.getByRole('heading', { name: 'listed-80' }).waitFor();
    await comeBack();
    await isInPlace();
  }
  await ui.page.reload();
  await isInPlace();
  await ui.link('Keys').click();
  await ui.link('Clients').click();
  await ui.link('listed-00').waitFor();
  expect(await ui.page.evaluate('scrollY')).toBe(0);
});

it('leaves room on a phone for several rows', async () => {
  await ui.page.setViewportSize(PHONE.viewport);
  for (const screen of ['clients', 'tokens']) {
    await ui.visit(screen);
    expect([
      screen,
      (await ui.page.locator('tbody tr').nth(3).boundingBox())!.y < PHONE.viewport.height,
    ]).toEqual([screen, true]);
  }
  await ui.press('Filters');
  await ui.field('Kind').selectOption('Codes');
  await ui.seen('No tokens here.');
});

it('finds a scope by a part of its words', async () => {
  await server.admin('PUT', '/scopes/shipping', { description: { en: 'Send your parcels' } });
  await ui.visit('scopes');
  await ui.field('Name or description').fill('PARCEL');
  await ui.press('Search');
  await ui.page.getByRole('row', { name: 'openid' }).waitFor({ state: 'detached' });
  expect(await ui.page.locator('tbody tr').allInnerTexts()).toEqual([expect.stringContaining('shipping')]);
});
