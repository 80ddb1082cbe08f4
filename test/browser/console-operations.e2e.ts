import { readFileSync } from 'node:fs';
import { text as textOf } from 'node:stream/consumers';
import { Webhook } from 'standardwebhooks';
import { travel } from '../support/helpers';
import type { TestServer } from '../support/server';
import { stubServer } from '../support/stub-server';
import { inspect, VIEWS } from './chromium';
import { ConsolePage, startWithConsole } from './console-page';

const FILE = `
clients:
  - client_id: wiki
    scope: [read]
    authorized_grant_types: [password]
    additional_information: { client_name: The Wiki }
scopes:
  read: Read your pages
`;
const FORMULA = '=HYPERLINK("x") <b>';

let server: TestServer;
let ui: ConsolePage;
let shop;
let alice;
beforeAll(async () => {
  server = await startWithConsole();
  shop = await server.addClient({ client_id: 'shop', additional_information: { client_name: 'The Shop' } });
  alice = await server.addUser({ username: 'alice' });
  const earlier = await server.addUser({ username: 'earlier' });
  travel(-3 * 86_400);
  await server.login(shop, earlier);
  jest.restoreAllMocks();
  for (const user of [
    alice,
    alice,
    { ...alice, password: 'wrong' },
    await server.addUser({ username: FORMULA }),
  ])
    await server.login(shop, user);
  ui = await ConsolePage.open(server);
});
afterAll(() => expect(ui.problems).toEqual([]));

const choose = (content: string, on = ui) =>
  on.page
    .locator('[type=file]')
    .setInputFiles({ name: 'perennial.yaml', mimeType: 'text/yaml', buffer: Buffer.from(content) });
const read = (id: string) => server.admin('GET', `/clients/${id}`);

async function saved(button: string) {
  const download = ui.page.waitForEvent('download');
  await ui.press(button);
  return readFileSync(await (await download).path(), 'utf8');
}

it('plots sign-ins and failures by day', async () => {
  await ui.visit('overview');
  expect((await ui.page.locator('.daily svg').getAttribute('aria-label')).replace(/\w+ \d+: /g, '')).toBe(
    '1 signed in, 0 failed; 4 signed in, 1 failed',
  );
  const heights = await ui.page
    .locator('.daily rect.signIns')
    .evaluateAll((bars) => bars.map((bar) => bar.getAttribute('height')));
  expect(heights.slice(-5)).toEqual(['0', '25', '0', '0', '100']);
});

it('says who used an app in a span, also as CSV', async () => {
  await ui.visit('client?id=shop');
  await ui.seen(/^Last used \w+ \d/);
  await ui.page.locator('main').getByRole('link', { name: 'Events' }).click();
  await ui.page.getByRole('row', { name: /Login refused.*alice/ }).waitFor();
  await ui.field('From').fill(new Date(Date.now() - 86_400_000).toISOString().slice(0, 10));
  await ui.field('Show').selectOption('Who used it');
  await ui.page.getByRole('columnheader', { name: 'Sign-ins' }).waitFor();
  const rows = await ui.page.locator('tbody tr').allInnerTexts();
  expect(
    rows.map((row) =>
      row
        .trim()
        .split(/\s*[\t\n]\s*/)
        .slice(0, 2),
    ),
  ).toEqual([
    [FORMULA, '1'],
    ['alice', '2'],
  ]);
  expect(await saved('Save as CSV')).toMatch(
    /^\ufeffuser_name,count,.*\r\n"'=HYPERLINK.*\r\nalice,2,.*\r\n$/,
  );
  await ui.visit('events?to=2001-03-31');
  await ui.seen('Events are kept for 90 days');
});

it('shows whether the old secret of an overlap is still used', async () => {
  const client = await server.addClient();
  await server.admin('POST', `/clients/${client.client_id}/secret`, { overlap_seconds: 600 });
  await ui.visit(`client?id=${client.client_id}`);
  await ui.seen('No use of it has been seen since the rotation.');
  await server.token(client);
  await ui.visit(`client?id=${client.client_id}`);
  await ui.seen(/It was last used \w+ \d/);
});

it('adds a webhook, tests it, shows its failures and edits it', async () => {
  let status = 500;
  const received = [];
  const url = await stubServer(async (request, response) => {
    received.push([await textOf(request), request.headers]);
    response.writeHead(status).end();
  });
  await ui.visit('webhooks');
  await ui.press('Add a webhook');
  await ui.field('URL').fill(`${url}/hook`);
  await ui.field('Recovery code used').check();
  await ui.press('Add a webhook');
  const secret = await ui.field('Secret').innerText();
  await ui.press('Send a test');
  await ui.announced('problem', 'status 500');
  await ui.page.getByRole('row', { name: /status 500.*Test/ }).waitFor();
  status = 204;
  await ui.press('Send a test');
  await ui.announced('success', 'The test has arrived.');
  expect(new Webhook(secret).verify(received[1][0], received[1][1])).toMatchObject({ type: 'webhook_test' });

  await ui.press('Edit');
  await ui.field('Description').fill('Alerts');
  expect(await ui.save()).toBe('{"description":"Alerts"}');
  expect((await server.admin('GET', '/webhooks')).body.items).toMatchObject([
    { types: ['recovery_code_used'], enabled: true },
  ]);
});

it('previews and applies a file, and warns before an edit of its client', async () => {
  await ui.visit('apply');
  await choose(FILE.replace('[read]', '5'));
  await ui.seen('Line 4, clients[0].scope');
  await choose(FILE);
  await ui.page.getByRole('row', { name: /wiki.*The Wiki.*New/ }).waitFor();
  expect((await read('wiki')).status).toBe(404);
  await ui.confirm('Apply');
  const client_secret = await ui.field('Secret').innerText();
  expect((await server.login({ client_id: 'wiki', client_secret }, alice)).status).toBe(200);
  await ui.seen('Everything is as the file has it.');
  expect(await saved('Export')).toContain('client_name: The Wiki');

  await ui.visit('clients');
  await ui.page
    .getByRole('row', { name: /The Wiki.*From a file/ })
    .getByRole('link')
    .click();
  await ui.seen('This client comes from a file.');
  await ui.field('Scopes').fill('read write');
  await ui.seen('The next apply of its file undoes this change.');
  await ui.save();
});

it('says which secrets are lost if the answer to an apply is', async () => {
  await ui.visit('apply');
  await choose('clients: [{ client_id: unheard, archived: true }]');
  await ui.page.getByRole('row', { name: /unheard/ }).waitFor();
  await ui.loseAnswer('POST');
  await ui.press('Apply');
  await ui.press('Apply');
  await ui.seen(/rotate the secrets of these.*: unheard/);
});

it('applies nothing but what it has shown', async () => {
  await ui.visit('apply');
  await choose('clients: []');
  await ui.seen('archived only if you prune: wiki');
  await ui.page.getByLabel('Prune').check();
  await ui.page.getByRole('row', { name: /wiki.*Pruned/ }).waitFor();
  await server.admin('POST', '/apply', { clients: [{ client_id: 'latecomer' }] });
  await ui.press('Apply');
  await ui.press('Apply');
  await ui.seen('so nothing was done');
  await ui.press('Close');
  await ui.page.getByRole('row', { name: /latecomer.*Pruned/ }).waitFor();
  expect([(await read('wiki')).body.archived, (await read('latecomer')).body.archived]).toEqual([
    false,
    false,
  ]);

  await ui.visit('client?id=latecomer');
  await ui.confirm('Manage it here');
  expect((await read('latecomer')).body.managed).toBe(false);
});

it('gives a helpdesk the users, and no way to change an admin', async () => {
  const helpdesk = await server.addUser({ authorities: ['PERENNIAL_USERS'] });
  const own = await ConsolePage.open(server, undefined, helpdesk);
  const refused = [];
  own.page.on('response', (response) => response.status() === 403 && refused.push(response.url()));
  expect(await own.page.locator('nav a').allInnerTexts()).toEqual(['Users']);
  await own.link('alice').click();
  await own.page.getByRole('row', { name: /Login refused/ }).waitFor();
  await own.page.locator('.facts > div', { hasText: 'Last login' }).locator('time').waitFor();
  await own.field('Full name').fill('Alice Liddell');
  await own.save();
  await own.confirm('Sign out everywhere');
  await own.visit(`user?name=${ui.admin.username}`);
  await own.seen('only a full admin can change it');
  expect(await own.page.locator('.person .bare').getByRole('button').count()).toBe(0);
  await own.visit('keys');
  await own.seen('Your admin role does not take this in.');
  expect(refused).toEqual([]);

  await own.visit('user?name=alice');
  await own.field('Another authority').fill('PERENNIAL_ADMIN');
  await own.press('Save');
  await own.seen('needs the scope perennial:admin');

  await own.visit('users');
  await server.admin('PATCH', `/users/${helpdesk.username}`, { authorities: [] });
  await own.press('Search');
  await own.seen('This account is not an admin');
});

it.each([
  [
    'PERENNIAL_CLIENTS',
    ['Overview', 'Clients', 'Scopes'],
    ['clients', 'client?id=shop', 'register', 'apply', 'registration', 'scopes'],
  ],
  ['PERENNIAL_METRICS', ['Overview'], []],
])('offers %s only what works for it', async (authority, sections, screens) => {
  const own = await ConsolePage.open(server, undefined, await server.addUser({ authorities: [authority] }));
  const refused = [];
  own.page.on('response', (response) => response.status() >= 400 && refused.push(response.url()));
  for (const screen of [...screens, 'overview']) {
    await own.visit(screen);
    await own.page.waitForLoadState('networkidle');
  }
  await own.page.locator('.daily svg').waitFor();
  expect([await own.page.locator('nav a').allInnerTexts(), refused]).toEqual([sections, []]);
});

it.each(VIEWS)('fits these screens into the window, without a violation, in %s', async (_, view) => {
  const own = await ConsolePage.open(server, view);
  for (const [name, screen] of Object.entries({
    plot: 'overview',
    events: 'events',
    'app-users': 'events?view=users',
    webhooks: 'webhooks',
    managed: 'client?id=wiki',
    'user-events': 'user?name=alice',
    apply: 'apply',
  })) {
    await own.visit(screen);
    if (name === 'apply') {
      await choose(FILE.replace('read:', 'write:'), own);
      await own.page.locator('table').waitFor();
    }
    await own.page.waitForLoadState('networkidle');
    await inspect(own.page, `console-${name}`);
  }
});
