// The user page as a team has it that comes from Spring: on MySQL, with the tokens in Redis and the users in its own table.
import { isSignedIn } from '../account/authenticator';
import { uniqueName } from '../support/api';
import { createDatabase } from '../support/database';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { Visitor } from '../support/visitor';
import { DESKTOP, inspect } from './chromium';
import { ConsolePage } from './console-page';
import { itEndsAccess } from './user-page';

/** The app `office` has people of its own. */
const FROM = "FROM staff WHERE name = :username AND is_office = (COALESCE(:client_id, '') = 'office')";

let server: TestServer;
let ui: ConsolePage;

async function addUser({ username = uniqueName('user'), role = 'STAFF', isOffice = false } = {}) {
  const password = uniqueName('password');
  const row = [username, `{noop}${password}`, role, isOffice, `${role.toLowerCase()}@example.test`];
  await server.database.query('INSERT INTO staff VALUES (?, ?, ?, ?, ?, 1739284756102938625)', row);
  return { username, password };
}

beforeAll(async () => {
  const database = await createDatabase();
  await database.script(
    'CREATE TABLE staff (name VARCHAR(50), password VARCHAR(50), role VARCHAR(50), is_office BOOLEAN, email VARCHAR(50), badge BIGINT)',
  );
  server = await start({
    database,
    settings: {
      PERENNIAL_CONSOLE: undefined,
      PERENNIAL_USER_QUERY: `SELECT name, password, 1 ${FROM}`,
      PERENNIAL_USER_AUTHORITIES_QUERY: `SELECT name, role ${FROM}`,
      PERENNIAL_USER_ATTRIBUTES_QUERY: `SELECT email, badge ${FROM}`,
    },
  });
  ui = await ConsolePage.open(server, DESKTOP, await addUser({ role: 'PERENNIAL_ADMIN' }));
});

itEndsAccess(() => ({ server, ui, addUser }));

it('finds a user by their whole name, and shows what it cannot change', async () => {
  const user = await addUser();
  const client = await server.addClient();
  await server.login(client, user);
  expect(await server.database.count('oauth_access_token', `user_name = '${user.username}'`)).toBe(0);

  await ui.visit('users');
  await ui.seen('Search for a whole user name');
  await ui.field('Whole user name').fill(user.username);
  await ui.press('Search');
  await ui.link(user.username).click();
  for (const shown of ['staff@example.test', 'Not verified', '1739284756102938625', client.client_id])
    await ui.seen(shown);
  expect(await ui.page.getByRole('button', { name: /^(Save|Delete|Set a password)$/ }).count()).toBe(0);
  await inspect(ui.page, 'user-on-mysql');
});

it("asks which of two namesakes is meant, and leaves the other's session alone", async () => {
  await server.addClient({ client_id: 'office' });
  const outside = await new Visitor(server.url).signIn(await addUser({ username: 'kim' }));
  const inOffice = new Visitor(server.url);
  const page = await inOffice.request((await inOffice.authorize('office')).location);
  await inOffice.submit(page, await addUser({ username: 'kim', role: 'CLERK', isOffice: true }));

  await ui.visit('user?name=kim');
  await ui.page.getByRole('row', { name: 'clerk@example.test' }).getByRole('link').click();
  await ui.confirm('End');
  await ui.seen('Not signed in on any browser.');
  expect([await isSignedIn(inOffice), await isSignedIn(outside)]).toEqual([false, true]);
});
