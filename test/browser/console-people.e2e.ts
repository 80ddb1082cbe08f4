import { enrol } from '../account/authenticator';
import { insert, range } from '../cost/installation';
import { createDatabase } from '../support/database';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { inspect, VIEWS } from './chromium';
import { ConsolePage, startWithConsole } from './console-page';
import { FIREFOX, itEndsAccess, lockOut, signInWith } from './user-page';

const LONG = 'alexandra.montgomery-williams@engineering.example.com';

let server: TestServer;
let ui: ConsolePage;
beforeAll(async () => {
  server = await startWithConsole();
  ui = await ConsolePage.open(server);
});

describe('the page of a built-in user', () =>
  itEndsAccess(() => ({ server, ui, addUser: () => server.addUser() })));

describe('the list', () => {
  const names = () => ui.page.locator('tbody a').allInnerTexts();
  beforeAll(async () => {
    await server.addUser({
      username: 'Grace',
      authorities: ['OPS'],
      attributes: { name: 'Grace Hopper', email: 'gh@navy.example' },
    });
    const rows = range(100, 160).map((number) => ({
      username: `User${number}`,
      name_key: String(number),
      password_hash: '',
      authorities: '["CREW"]',
      enabled: 1,
      created_at: 1,
    }));
    await insert(server.database, 'perennial_users', rows);
  });

  it('finds by a part of the profile, and by an authority', async () => {
    await ui.visit('users');
    await ui.field('Name or email').fill('NAVY');
    await ui.press('Search');
    await ui.link('User100').waitFor({ state: 'detached' });
    await ui.seen('Grace Hopper · gh@navy.example');
    expect(await names()).toEqual(['Grace']);
    await ui.field('Authority').selectOption('CREW');
    await ui.seen('No user matches.');
  });

  it('is on the same page after a visit to a user', async () => {
    await ui.visit('users?search=user1');
    await ui.press('Next');
    await ui.link('User155').click();
    await ui.page.getByRole('heading', { name: 'User155' }).waitFor();
    await ui.page.locator('.back').click();
    await ui.link('User159').waitFor();
    expect([(await names())[0], await ui.field('Name or email').inputValue()]).toEqual(['User150', 'user1']);
  });
});

describe('every screen and dialog', () => {
  let mixed: TestServer;
  beforeAll(async () => {
    const database = await createDatabase();
    await database.script(`CREATE TABLE staff (name TEXT, app TEXT, full_name TEXT);
      INSERT INTO staff VALUES ('kim', 'shop', 'Kim Park'), ('kim', 'office', 'Kim Novak')`);
    const from = 'FROM staff WHERE name = :username AND app = :client_id';
    mixed = await start({
      database,
      settings: {
        PERENNIAL_CONSOLE: undefined,
        PERENNIAL_USER_SOURCES: 'built_in,query',
        PERENNIAL_USER_QUERY: `SELECT name, '{noop}' || app, 1 ${from}`,
        PERENNIAL_USER_ATTRIBUTES_QUERY: `SELECT full_name AS name, name || '@' || app || '.example' AS email, 7 AS desk ${from}`,
      },
    });
    const client = await mixed.addClient({
      client_id: 'shop',
      additional_information: { client_name: 'The Shop' },
    });
    await mixed.addClient({ client_id: 'office' });
    const user = await mixed.addUser({
      username: LONG,
      authorities: ['ROLE_USER', 'ROLE_RELEASE_MANAGER_OF_THE_PLATFORM_TEAM', 'ops', 'billing', 'support'],
      attributes: {
        name: 'Alexandra Montgomery',
        email: LONG,
        email_verified: true,
        phone_number: '+44 20 7946 0000',
        level: 3,
        contractor: false,
        dept: { id: 7, name: 'Platform' },
      },
    });
    await mixed.addUser({
      username: '张伟',
      enabled: false,
      password_change_required: true,
      attributes: { email: 'wei@example.test' },
    });
    await mixed.admin('PATCH', `/users/${LONG}`, { attributes: { level: 4 } });
    await mixed.login(client, user);
    const { recoveryCodes } = await enrol(mixed, user);
    const visitor = await signInWith(mixed, user, FIREFOX);
    await visitor.submit(
      await visitor.request('/login/code'),
      { code: recoveryCodes[0] },
      { 'user-agent': FIREFOX },
    );
    await lockOut(mixed, client, user);
  });

  it.each(VIEWS)('fits its window, without a violation, in %s', async (_, view) => {
    const { page, problems } = await ConsolePage.open(mixed, view);
    const show = async (hash: string, name: string) => {
      await page.goto(`${mixed.url}/console/?${name}#/${hash}`, { waitUntil: 'networkidle' });
      await inspect(page, name);
    };
    await show('users', 'users');
    await show('user?name=kim', 'user-namesakes');
    await show('user?name=kim&login_context=client_id%3Dshop', 'user-elsewhere');
    await show('user?name=nobody', 'user-missing');
    await show('user', 'user-new');
    await show(`user?name=${LONG}`, 'user');

    const openers = await page
      .locator('.person header button, .facts dd > button, .list tr:first-child button')
      .all();
    expect(openers).toHaveLength(10);
    for (const [index, opener] of openers.entries()) {
      await opener.click();
      await inspect(page, `user-dialog-${index}`);
      await page.keyboard.press('Escape');
    }
    await page.locator('[name=email]').fill('alex@example.test');
    await page.locator('.attribute > button').first().click();
    await page.locator('[name="attribute value level"]').fill('four');
    await page.locator('[name=attributes] > button').click();
    await page.locator('.save-bar .primary').click();
    await page.locator('.attribute .error').waitFor();
    await inspect(page, 'user-edited');
    expect(problems).toEqual([]);
  });
});
