import type { TestServer } from '../support/server';
import { ConsolePage, startWithConsole } from './console-page';

const SNOWFLAKE = '1739284756102938625';

let server: TestServer;
let ui: ConsolePage;
beforeAll(async () => {
  server = await startWithConsole();
  ui = await ConsolePage.open(server);
});
afterEach(() => expect(ui.problems).toEqual([]));

async function openClient(fields = {}, prepare?: (id: string) => Promise<unknown>) {
  const { client_id: id } = await server.addClient(fields);
  await prepare?.(id);
  await ui.visit(`client?id=${id}`);
  await ui.field('Name').waitFor();
  const path = `/clients/${id}`;
  return {
    id,
    stored: async () => (await server.admin('GET', path)).body,
    changeElsewhere: (change) => server.admin('PATCH', path, change),
  };
}

const informationOf = async (id: string) =>
  (
    await server.database.query(
      'SELECT additional_information FROM oauth_client_details WHERE client_id = ?',
      [id],
    )
  )[0].additional_information;

it('sends only what was changed, and keeps what somebody else has changed meanwhile', async () => {
  const { stored, changeElsewhere } = await openClient({ trusted: true });
  await ui.press('Save');
  await ui.announced('info', 'You have changed nothing.');
  await ui.field('Name').fill('Shop');
  await ui.field('Resource ids').fill('undone');
  await ui.field('Resource ids').fill('');
  const theirs = { trusted: false, scope: ['read'], authorized_grant_types: ['password'] };
  await changeElsewhere({ ...theirs, additional_information: { team: 'a' } });
  expect(await ui.save()).toBe('{"additional_information":{"client_name":"Shop"}}');
  expect(await stored()).toMatchObject({
    ...theirs,
    additional_information: { team: 'a', client_name: 'Shop' },
  });
  expect(await ui.field('Scopes').inputValue()).toBe('read');
});

it('reports a conflict beside the field that both have changed, keeps the edits, and saves them when asked again', async () => {
  const { stored, changeElsewhere } = await openClient();
  await ui.field('Name').fill('Mine');
  await ui.field('Scopes').fill('mine');
  // Between the console's last look and its write.
  await ui.intercept('PATCH', (route) => changeElsewhere({ scope: ['theirs'] }).then(() => route.continue()));
  await ui.press('Save');
  await ui.page.locator('[name=scope]:focus + small', { hasText: 'has set this to “theirs”' }).waitFor();
  expect(await stored()).toMatchObject({
    scope: ['theirs'],
    additional_information: expect.not.objectContaining({ client_name: 'Mine' }),
  });
  await ui.save();
  expect(await stored()).toMatchObject({ scope: ['mine'], additional_information: { client_name: 'Mine' } });
});

it("shows the other's value when the edits are discarded", async () => {
  const { changeElsewhere } = await openClient();
  await ui.field('Scopes').fill('mine');
  await changeElsewhere({ scope: ['theirs'] });
  await ui.press('Save');
  await ui.seen('has set this to');
  await ui.press('Discard');
  await ui.page.waitForFunction(
    "document.querySelector('[name=scope][aria-invalid=false]')?.value === 'theirs'",
  );
});

it('takes an overlap that has run out for no change', async () => {
  const { id, stored } = await openClient({}, (id) =>
    server.admin('POST', `/clients/${id}/secret`, { overlap_seconds: 3600 }),
  );
  await ui.seen('The old secret works until');
  await server.database.query(
    'UPDATE perennial_client_settings SET previous_secret_expires_at = 1 WHERE client_id = ?',
    [id],
  );
  await ui.field('Scopes').fill('later');
  await ui.confirm('Archive');
  await ui.save();
  expect(await stored()).toMatchObject({ archived: true, scope: ['later'] });
});

it('keeps what is typed while a save is under way, and sends a double click once', async () => {
  const { id, stored } = await openClient();
  await ui.field('Scopes').fill('a，b');
  const release = await ui.hold('PATCH');
  await ui.page.getByRole('button', { name: 'Save' }).dblclick();
  await ui.field('Name').fill('Typed later');
  release();
  await ui.announced('success', 'Saved.');
  expect([await ui.field('Scopes').inputValue(), await ui.field('Name').inputValue()]).toEqual([
    'a b',
    'Typed later',
  ]);
  expect(await ui.save()).toBe('{"additional_information":{"client_name":"Typed later"}}');
  expect([
    (await stored()).scope,
    (await server.listAll(`/audit?target=${id}&action=client.update`)).length,
  ]).toEqual([['a', 'b'], 2]);
});

it('keeps every digit in both directions, and refuses a number that would be rounded', async () => {
  const { id } = await openClient();
  const box = ui.field('Additional information');
  await ui.unfold('More');
  await box.fill('{"rate": 0.12345678901234567890123}');
  await ui.press('Save');
  await ui.seen('would be rounded');
  await box.fill(`{"owners": [${SNOWFLAKE}]}`);
  await ui.save();
  await ui.visit(`client?id=${id}`);
  await ui.unfold('More');
  await box.fill((await box.inputValue()).replace('[', '[-9007199254740993,'));
  await ui.save();
  expect(await informationOf(id)).toBe(`{"owners":[-9007199254740993,${SNOWFLAKE}]}`);
});

it('shows additional information that is not JSON, and replaces it only when it is edited', async () => {
  const { id } = await openClient({}, (id) =>
    server.database.query(
      "UPDATE oauth_client_details SET additional_information = 'owner=ann' WHERE client_id = ?",
      [id],
    ),
  );
  await ui.field('Scopes').fill('other');
  await ui.save();
  await ui.field('Name').fill('Shop');
  await ui.press('Save');
  await ui.seen('Correct it or clear it first');
  expect([await ui.field('Additional information').inputValue(), await informationOf(id)]).toEqual([
    'owner=ann',
    'owner=ann',
  ]);
  await ui.field('Additional information').fill('{"owner": "ann"}');
  await ui.save();
  expect(JSON.parse(await informationOf(id))).toEqual({ owner: 'ann', client_name: 'Shop' });
});

it("opens a closed fold for the browser's own validation, and shows success wherever the window is", async () => {
  await openClient();
  await ui.unfold('Token settings');
  await ui.field('Access token lifetime').fill('1.5');
  await ui.unfold('Token settings');
  await ui.press('Save');
  await ui.page.locator('[name=access_token_validity]:focus').waitFor();
  await ui.field('Access token lifetime').fill('60');
  await ui.unfold('More');
  await ui.page.mouse.wheel(0, 5000);
  await ui.save();
  const box = (await ui.page.locator('[role=status] .success').boundingBox())!;
  expect([await ui.page.evaluate('scrollY > 0'), box.y >= 0, box.y + box.height <= 760]).toEqual([
    true,
    true,
    true,
  ]);
  await ui.field('Name').fill('More to save');
  await ui.page.getByText('Saved.').waitFor({ state: 'detached' });
});

it('describes a scope that exists without erasing its other language, and asks before it replaces one', async () => {
  const stored = async () => (await server.admin('GET', '/scopes/orders')).body.description;
  await server.admin('PUT', '/scopes/orders', { description: { zh: '查看订单' } });
  await ui.visit('scopes');
  await ui.press('Describe a scope');
  await ui.field('Scope').fill('orders');
  await ui.field('English').fill('See your orders');
  await ui.save('PUT');
  expect(await stored()).toEqual({ en: 'See your orders', zh: '查看订单' });

  await ui.page.getByRole('row', { name: 'See your orders' }).getByRole('button', { name: 'Edit' }).click();
  await ui.field('English').fill('Mine');
  await server.admin('PUT', '/scopes/orders', { description: { en: 'Theirs', zh: '他们的' } });
  await ui.press('Save');
  await ui.seen('has set this to “Theirs”');
  await ui.save('PUT');
  expect(await stored()).toEqual({ en: 'Mine', zh: '他们的' });
});

it('keeps a stored item with a space in it whole', async () => {
  const { stored } = await openClient({}, (id) =>
    server.database.query("UPDATE oauth_client_details SET resource_ids = 'my api' WHERE client_id = ?", [
      id,
    ]),
  );
  await ui.field('Resource ids').fill('my api other');
  await ui.save();
  expect((await stored()).resource_ids).toEqual(['my api', 'other']);
});
