import { uniqueName } from '../support/api';
import type { TestServer } from '../support/server';
import { ConsolePage, startWithConsole } from './console-page';

const VERIFIED = 'This email address is verified';
const MUST_CHANGE = 'Must choose a new password';

let server: TestServer;
let ui: ConsolePage;
beforeAll(async () => {
  server = await startWithConsole();
  ui = await ConsolePage.open(server);
});
afterEach(() => expect(ui.problems).toEqual([]));

const box = (label: string) => ui.page.getByRole('checkbox', { name: label }).last();

/** Opens the page of a new user. `attributes` is JSON text. */
async function open(fields = {}, attributes = '{}') {
  const user = await server.addUser(fields);
  const path = `/users/${user.username}`;
  await server.admin('PATCH', path, `{"attributes":${attributes}}`);
  await ui.visit(`user?name=${user.username}`);
  await ui.field('Full name').waitFor();
  return {
    user,
    path,
    stored: () => server.admin('GET', path),
    meanwhile: (change) => server.admin('PATCH', path, change),
  };
}

async function addRow(number: number, name: string, type: string, value: string) {
  await ui.press('Add an attribute');
  await ui.field(`Name of new attribute ${number}`).fill(name);
  await ui.field(`Value of new attribute ${number}`).fill(value);
  await ui.field(`Type of new attribute ${number}`).selectOption(type);
}

it('adds a user whom an app sees with a verified email, and takes markup for text', async () => {
  const username = '<img src=x onerror=alert(1)>/#?';
  await ui.visit('users');
  await ui.link('Add a user').click();
  await ui.field('User name').fill(username);
  await ui.page.getByLabel('Set a password now').check();
  await ui.press('Generate');
  const password = await ui.field('Password').inputValue();
  await ui.field('Full name').fill('Ann Lee');
  await ui.field('Email').fill('ann');
  await ui.field('Another authority').fill('OPS');
  await addRow(1, 'id', 'Number', '1739284756102938625');
  await ui.press('Add the user');
  await ui.seen('Email: must be an address');
  await ui.field('Email').fill('ann@example.test');
  await box(VERIFIED).check();
  await ui.press('Add the user');
  await ui.page.getByRole('heading', { name: username }).waitFor();
  await ui.seen(`added the user ${username}.`);

  const { body, text } = await server.admin('GET', `/users/${encodeURIComponent(username)}`);
  expect(body).toMatchObject({
    authorities: ['ROLE_USER', 'OPS'],
    attributes: { name: 'Ann Lee', email: 'ann@example.test', email_verified: true },
  });
  expect(text).toContain('"id":1739284756102938625');
  expect((await server.login(await server.addClient(), { username, password })).status).toBe(200);
  expect(await ui.storage()).not.toContain(password);
});

it('offers no mail where none is set up', async () => {
  await open({}, '{"email":"ann@example.test"}');
  await ui.press('Make a link');
  expect([await box('Mail it').count(), await box('Send no password resets').count()]).toEqual([0, 0]);
  await ui.press('Make a link');
  await ui.seen('Pass it on to them alone');
});

it('says that a first try may have added the user', async () => {
  await ui.visit('user');
  await ui.field('User name').fill(uniqueName('lost'));
  await ui.loseAnswer('POST');
  await ui.press('Add the user');
  await ui.seen('It is not known whether');
  await ui.press('Add the user');
  await ui.seen('your first try has probably worked');
});

it('sends only what was changed, and undoes nothing of another admin', async () => {
  const { stored, meanwhile } = await open({ password_change_required: true }, '{"team":"red"}');
  await meanwhile({ enabled: false, password_change_required: false, attributes: { team: 'blue' } });
  await ui.field('Full name').fill('Ann');
  expect(await ui.save()).toBe('{"attributes":{"name":"Ann"}}');
  expect((await stored()).body).toMatchObject({
    enabled: false,
    password_change_required: false,
    attributes: { team: 'blue', name: 'Ann' },
  });
  expect([await box('Enabled').isChecked(), await box(MUST_CHANGE).isChecked()]).toEqual([false, false]);
});

it("merges authorities with another admin's, even one who comes between reading and writing", async () => {
  await server.addUser({ authorities: ['PICKED'] });
  const { stored, meanwhile } = await open({ authorities: ['MINE', 'THEIRS', 'STAYS'] });
  await box('MINE').uncheck();
  await box('PICKED').check();
  await ui.field('Another authority').fill('TYPED');
  await ui.page.keyboard.press('Enter');
  await ui.intercept('PATCH', (route) =>
    meanwhile({ authorities: ['MINE', 'STAYS', 'GIVEN'] }).then(() => route.continue()),
  );
  await ui.save();
  expect((await stored()).body.authorities).toEqual(['STAYS', 'GIVEN', 'PICKED', 'TYPED']);
});

it('keeps the digits and types of attributes, touched or not', async () => {
  const { stored } = await open(
    {},
    '{"id":1739284756102938625,"zip":"007","rate":1.50,"pi":3.14159265358979323846,"note":"a\\r\\nb","gone":1,"on":true,' +
      '"dept":{"id":9007199254740993,"name":"R","old":1}}',
  );
  expect(await ui.field('Value of id').inputValue()).toBe('1739284756102938625');
  await ui.field('Value of zip').fill('008');
  await ui.field('Value of on').selectOption('false');
  await ui.field('Value of dept').fill('{"id":9007199254740993,"name":"S"}');
  await ui.press('Remove gone');
  await addRow(1, 'big', 'Number', '1739284756102938627');
  await addRow(2, 'digits', 'Text', '12');
  expect(await ui.save()).toBe(
    '{"attributes":{"zip":"008","gone":null,"on":false,"dept":{"name":"S","old":null},"big":1739284756102938627,"digits":"12"}}',
  );
  expect((await stored()).text).toContain(
    '{"id":1739284756102938625,"zip":"008","rate":1.50,"pi":3.14159265358979323846,"note":"a\\r\\nb","on":false,' +
      '"dept":{"id":9007199254740993,"name":"S"},"big":1739284756102938627,"digits":"12"}',
  );
  expect(await ui.field('Name of new attribute 1').count()).toBe(0);
});

it.each([
  ['size', 'Number', '12 cm', 'size: must be a number'],
  ['tree', 'JSON', '{a}', 'tree: must be JSON'],
  ['tree', 'JSON', '{"a":null}', 'tree: cannot be given a null'],
  ['team', 'Text', 'blue', 'team: exists already'],
  ['email', 'Text', 'a@b', 'email: has a field of its own'],
  ['', 'Text', 'x', 'needs a name'],
  ['long', 'Text', 'x'.repeat(9000), 'must be at most 8192 bytes'],
])('refuses the new attribute "%s" of the type %s, and keeps it (%#)', async (name, type, value, message) => {
  const { stored } = await open({}, '{"team":"red"}');
  await addRow(1, name, type, value);
  await ui.press('Save');
  await ui.seen(message);
  expect([await ui.field('Value of new attribute 1').inputValue(), (await stored()).body.attributes]).toEqual(
    [value, { team: 'red' }],
  );
});

it("shows another admin's value of the same attribute before it replaces it", async () => {
  const { stored, meanwhile } = await open({}, '{"team":"red"}');
  await ui.field('Value of team').fill('green');
  await meanwhile({ attributes: { team: 'blue' } });
  await ui.press('Save');
  await ui.seen('somebody else has set this to “blue”');
  expect((await stored()).body.attributes).toEqual({ team: 'blue' });
  await ui.save();
  expect((await stored()).body.attributes).toEqual({ team: 'green' });
});

it('never lets "verified" pass to another address', async () => {
  const { stored, meanwhile } = await open({}, '{"email":"old@example.test","email_verified":"1"}');
  expect(await box(VERIFIED).isChecked()).toBe(true);
  await ui.field('Email').fill('new@example.test');
  await ui.seen('Only the old address was verified');
  expect(await ui.save()).toBe('{"attributes":{"email":"new@example.test","email_verified":null}}');

  await ui.page.locator('.changes', { hasText: 'email_verified' }).nth(1).waitFor();
  await box(VERIFIED).check();
  await meanwhile({ attributes: { email: 'third@example.test' } });
  await ui.press('Save');
  await ui.seen('changed the address to “third@example.test”');
  await ui.page.locator('[name="verified third@example.test"]').waitFor();
  expect([await box(VERIFIED).isChecked(), (await stored()).body.attributes]).toEqual([
    false,
    { email: 'third@example.test' },
  ]);
});

it('marks no address as doubted for an empty box, and shows and keeps a mark that is there', async () => {
  const { meanwhile } = await open({}, '{"email":"ann@example.test","email_verified":true}');
  await box(VERIFIED).uncheck();
  expect(await ui.save()).toBe('{"attributes":{"email_verified":null}}');

  await meanwhile({ attributes: { email_verified: false } });
  await ui.page.reload();
  await ui.field('Email').fill('Ann@example.test');
  expect(await ui.save()).toBe('{"attributes":{"email":"Ann@example.test"}}');
  await box('Send no password resets').uncheck();
  expect(await ui.save()).toBe('{"attributes":{"email_verified":null}}');
});

it('neither changes nor deletes a user who was made again under the name', async () => {
  const { user, path, stored } = await open();
  await server.admin('DELETE', path);
  await server.addUser(user);
  await box('PERENNIAL_ADMIN').check();
  await ui.press('Save');
  await ui.seen('somebody else now has the name');
  await ui.press('Delete');
  await ui.press('Delete');
  await ui.seen('has changed since the page was loaded');
  expect((await stored()).body.authorities).toEqual(['ROLE_USER']);

  await ui.press('Close');
  await ui.page.getByText('Unsaved changes').waitFor({ state: 'detached' });
  await ui.confirm('Delete');
  await ui.announced('success', `Deleted ${user.username}.`);
  expect((await stored()).status).toBe(404);
  await ui.visit(`user?name=${user.username}`);
  await ui.seen('No user has exactly the name');
  await ui.seen(`deleted the user ${user.username}.`);
});

it('sets a password, and keeps the edits of the form meanwhile', async () => {
  const { user, stored } = await open();
  await ui.field('Full name').fill('Unsaved');
  await ui.press('Set a password');
  await ui.field('New password').fill('another one');
  await ui.press('Set a password');
  await ui.seen(`set a new password for ${user.username}.`);
  expect([
    (await server.login(await server.addClient(), { ...user, password: 'another one' })).status,
    (await stored()).body.attributes,
    await ui.field('Full name').inputValue(),
  ]).toEqual([200, {}, 'Unsaved']);
});

it('warns an admin who is about to shut themselves out', async () => {
  await ui.visit(`user?name=${ui.admin.username}`);
  await box('PERENNIAL_ADMIN').uncheck();
  await ui.seen('This is your own account');
});

it('saves a typed authority with a space in it as one', async () => {
  await server.addUser({ authorities: ['Domain Admins'] });
  await open();
  await box('Domain Admins').waitFor();
  await ui.field('Another authority').fill('Domain Admins');
  expect(await ui.save()).toBe('{"authorities":["ROLE_USER","Domain Admins"]}');
});
