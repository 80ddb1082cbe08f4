import { peopleEn } from '../../apps/console/text/people-en';
import { peopleZh } from '../../apps/console/text/people-zh';
import { AGENT } from '../registration/open-server';
import { bearer, send } from '../support/http';
import type { TestServer } from '../support/server';
import { DESKTOP, inspect, VIEWS } from './chromium';
import { ConsolePage, startWithConsole } from './console-page';

let server: TestServer;
let ui: ConsolePage;
beforeAll(async () => {
  server = await startWithConsole({
    PERENNIAL_REGISTRATION: 'open',
    PERENNIAL_REGISTRATION_SCOPES: 'read',
    PERENNIAL_REGISTRATION_RESOURCES: 'orders',
  });
  ui = await ConsolePage.open(server, { ...DESKTOP, timezoneId: 'Asia/Shanghai' });
  const named = (client_name: string, fields = {}) =>
    server.addClient({ client_id: undefined, additional_information: { client_name }, ...fields });
  const [shop, old, tool] = [
    await named('The Shop'),
    await named('Old Portal'),
    await named('Deploy Tool', { scope: ['perennial:admin'] }),
  ];
  const boss = await server.addUser({ username: 'boss', authorities: ['PERENNIAL_ADMIN'] });
  const ann = await server.addUser({ username: 'ann' });
  await server.admin('PATCH', '/users/ann', {
    authorities: ['OPS'],
    attributes: { email: 'ann@example.test' },
  });
  await server.admin('PATCH', `/clients/${shop.client_id}`, { trusted: true, access_token_validity: 600 });
  await server.admin('POST', `/clients/${old.client_id}/secret`, { overlap_seconds: 60 });
  await server.admin('DELETE', `/clients/${old.client_id}?permanent=true`);
  await server.admin('POST', '/approvals', { user_name: 'ann', client_id: shop.client_id, scope: 'read' });
  await server.login(shop, ann);
  await server.admin('DELETE', `/tokens?user_name=ann&client_id=${shop.client_id}`);
  await server.admin('PUT', '/scopes/read', { description: { en: 'See your orders' } });
  await server.admin('POST', '/registration-tokens', { description: 'For the agents' });
  await server.admin('POST', '/keys/rotate');
  await server.register(AGENT);
  await send(`${server.url}/admin/users/ann`, {
    method: 'PATCH',
    headers: bearer((await server.login(tool, boss)).body.access_token),
    body: '{"enabled":false}',
  });
});

/** Once the list has this many, and the names of its clients. */
async function sentences(count: number) {
  const all = ui.page.locator('.sentence');
  await all.nth(count).waitFor({ state: 'detached' });
  await all.nth(count - 1).waitFor();
  await all
    .filter({ hasText: /[0-9a-f]{32}/ })
    .first()
    .waitFor({ state: 'detached' });
  return all.allInnerTexts();
}

it("has a sentence in both languages for each of the server's actions, about the same things", async () => {
  const { items } = (await server.admin('GET', '/audit/actions')).body;
  const [english, chinese] = [peopleEn, peopleZh].map(({ audit }) => audit.actions);
  const partsOf = (sentence: string) => (sentence.match(/\{\w+\}/g) ?? []).sort();
  expect([english, chinese].map((actions) => Object.keys(actions).sort())).toEqual([
    items.toSorted(),
    items.toSorted(),
  ]);
  for (const action of items) {
    expect([action, partsOf(chinese[action][1])]).toEqual([action, partsOf(english[action][1])]);
    expect(chinese[action]).toEqual([expect.stringMatching(/\p{Script=Han}/u), expect.stringMatching(/。$/)]);
  }
});

it('reads as sentences, with names for ids, even of a client that is gone', async () => {
  await ui.visit('audit');
  await ui.seen('The client Agent registered itself.');
  expect((await sentences(await server.database.count('perennial_audit'))).slice(0, 11)).toEqual([
    'boss, using Deploy Tool, disabled the user ann.',
    'The client Agent registered itself.',
    'perennial-admin rotated the signing key.',
    'perennial-admin made a registration token.',
    'perennial-admin described the scope read.',
    'perennial-admin ended all tokens of ann for The Shop.',
    'perennial-admin answered a request of The Shop on behalf of ann.',
    'perennial-admin deleted the client Old Portal for good.',
    'perennial-admin gave Old Portal a new secret.',
    'perennial-admin changed the client The Shop.',
    'perennial-admin changed the user ann.',
  ]);
  for (const change of [
    'Trusted: no → yes',
    'Access token lifetime: none → 600 s',
    'Authorities: added OPS removed ROLE_USER',
    'Attributes: email',
  ])
    await ui.seen(change);
});

it('tells the client that was acted on from the one that acted', async () => {
  await ui.visit('audit');
  await ui.field('Done to client').fill('deploy tool');
  await ui.press('Search');
  expect(await sentences(1)).toEqual(['perennial-admin registered the client Deploy Tool.']);
  await ui.visit('audit');
  await ui.field('Done with client').fill('deploy tool');
  await ui.press('Search');
  expect(await sentences(1)).toEqual(['boss, using Deploy Tool, disabled the user ann.']);
  await ui.visit('audit?user_name=boss');
  expect(await sentences(1)).toEqual(['perennial-admin added the user boss.']);
});

it("takes a deleted client's id as it stands, though it is a part of another's", async () => {
  await server.addClient({ client_id: 'billing', archived: true });
  await server.addClient({ client_id: 'billing-v2' });
  await server.admin('DELETE', '/tokens?client_id=billing');
  await server.admin('DELETE', '/clients/billing?permanent=true');
  await ui.visit('audit');
  await ui.field('Done to client').fill('billing');
  await ui.press('Search');
  expect((await sentences(3)).slice(0, 2)).toEqual([
    'perennial-admin deleted the client billing for good.',
    'perennial-admin asked to end tokens of billing, and there were none.',
  ]);
});

it("picks an action, and whole days in the admin's time zone", async () => {
  const times = {
    before: '04T23:59:59.999',
    first: '05T00:00:00.000',
    last: '05T23:59:59.999',
    after: '06T00:00:00.000',
  };
  for (const [name, time] of Object.entries(times))
    await server.database.query(
      "INSERT INTO perennial_audit (recorded_at, actor, action, target, changes) VALUES (?, '(command line)', 'user.delete', ?, '{}')",
      [Date.parse(`2024-03-${time}+08:00`), name],
    );
  await ui.visit('audit');
  await ui.field('Action').selectOption('User deleted');
  expect(await sentences(4)).toHaveLength(4);
  await ui.field('From').fill('2024-03-05');
  await ui.field('Up to').fill('2024-03-05');
  await ui.press('Search');
  expect(await sentences(2)).toEqual([
    'The command line deleted the user last.',
    'The command line deleted the user first.',
  ]);
});

it.each(VIEWS)('fits its window, without a violation, in %s', async (_, view) => {
  const viewer = await ConsolePage.open(server, view);
  await viewer.visit('audit');
  await viewer.page.waitForLoadState('networkidle');
  await inspect(viewer.page, 'audit');
  for (const fold of await viewer.page.locator('summary').all()) await fold.click();
  for (const button of await viewer.page.locator('.filters .phone-only:visible').all()) await button.click();
  await inspect(viewer.page, 'audit-unfolded');
  expect(viewer.problems).toEqual([]);
});
