import { addWithEmail, CHOSEN, choose, works } from '../people/links';
import { linkIn, mailbox, untilOutboxIsEmpty } from '../people/mailbox';
import type { Mailbox } from '../people/mailbox';
import { uniqueName } from '../support/api';
import type { TestServer } from '../support/server';
import { inspect, signIn, VIEWS } from './chromium';
import { ConsolePage, startWithConsole } from './console-page';

let mail: Mailbox;
let server: TestServer;
let ui: ConsolePage;
beforeAll(async () => {
  mail = await mailbox();
  server = await startWithConsole(mail.settings);
  ui = await ConsolePage.open(server);
});
afterEach(() => expect(ui.problems).toEqual([]));

const stored = async (name: string) => (await server.admin('GET', `/users/${encodeURIComponent(name)}`)).body;
const panels = () => ui.page.locator('.secret');
const box = (name: string) => ui.page.getByRole('checkbox', { name }).last();
const heading = (name: string, own = ui) => own.page.getByRole('heading', { name, exact: true }).waitFor();

async function open(fields = {}) {
  const user = await server.addUser(fields);
  await ui.visit(`user?name=${user.username}`);
  await ui.field('Full name').waitFor();
  return user;
}

async function beginAdding(own = ui) {
  const username = uniqueName('new');
  await own.visit('user');
  await own.field('User name').fill(username);
  return username;
}

describe('adding a user', () => {
  it('invites them once on a double click, and keeps the link in sight and out of storage', async () => {
    const username = await beginAdding();
    await ui.field('Email').fill('ann@example.test');
    await ui.unfold('Known to your apps already?');
    await ui.field('Id (sub)').fill('earlier-7');
    await box('Mail it to ann@example.test').uncheck();
    await ui.page.getByRole('button', { name: 'Add the user' }).dblclick();
    await heading(username);
    await ui.seen(/^Open until/);
    const user = await stored(username);
    expect([user.sub, user.has_password, user.attributes]).toEqual([
      'earlier-7',
      false,
      { email: 'ann@example.test' },
    ]);
    const { items } = (await server.admin('GET', `/audit?user_name=${username}`)).body;
    expect(items.map(({ action }) => action)).toEqual(['user.create_link', 'user.create']);
    await ui.press('Copy Id (sub)');
    expect(await ui.page.evaluate('navigator.clipboard.readText()')).toBe('earlier-7');

    await ui.page.locator('.back').click();
    await ui.page.getByRole('row', { name: username }).getByText('Invited').last().waitFor();
    const url = await ui.field('Link').innerText();
    await untilOutboxIsEmpty(server);
    expect([await works(url), mail.to('ann@example.test')]).toEqual([true, []]);
    expect(await ui.storage()).not.toContain(new URL(url).searchParams.get('token'));
  });

  it('mails the invitation, and shows the address as verified once it is used', async () => {
    const username = await beginAdding();
    await ui.field('Email').fill('bo@example.test');
    await ui.press('Add the user');
    await ui.seen('A mail is on its way to bo@example.test.');
    await choose(server, linkIn(await mail.mail('bo@example.test')));
    await ui.visit(`user?name=${username}`);
    expect(await box('This email address is verified').isChecked()).toBe(true);
    expect(await ui.page.getByText(/^(Invited|None yet|Open until.*)$/).count()).toBe(0);
    const visitor = { username: 'bo@example.test', password: CHOSEN };
    expect((await server.login(await server.addClient(), visitor)).status).toBe(200);
  });

  it('says so if the link fails, and offers it again', async () => {
    const username = await beginAdding();
    await ui.intercept('POST', (route) => route.abort(), 'users/*/link');
    await ui.press('Add the user');
    await ui.announced('warning', `Added ${username}, but there is no link`);
    await ui.seen('None yet');
    await ui.confirm('Make a link');
    await heading(`Invitation for ${username}`);
    expect((await stored(username)).link_expires_at).not.toBeNull();
  });

  it('gives a disabled one no link, nor a password that was typed and abandoned', async () => {
    const username = await beginAdding();
    await ui.page.getByLabel('Set a password now').check();
    await ui.press('Generate');
    await ui.page.getByLabel('Invite them').check();
    await box('Enabled').uncheck();
    await ui.press('Add the user');
    await ui.announced('success', `Added ${username}.`);
    await ui.seen('None yet');
    expect(await stored(username)).toMatchObject({ has_password: false, link_expires_at: null });
    expect(await ui.page.getByRole('button', { name: 'Make a link' }).count()).toBe(0);
  });

  it('lets a helpdesk invite, and offers it no sub', async () => {
    const helpdesk = await server.addUser({ authorities: ['PERENNIAL_USERS'] });
    const own = await ConsolePage.open(server, undefined, helpdesk);
    const username = await beginAdding(own);
    expect(await own.field('Id (sub)').count()).toBe(0);
    await own.press('Add the user');
    await heading(`Invitation for ${username}`, own);
  });
});

describe('a link', () => {
  it('replaces the one before, lasts as long as chosen, and can be voided', async () => {
    const { username } = await open();
    await ui.confirm('Make a link');
    const first = await ui.field('Link').innerText();
    await ui.seen(/^Open until/);
    await ui.press('Make a link');
    await ui.seen('The new one voids it.');
    await ui.field('The link works for').selectOption('1 day');
    await ui.press('Make a link');
    await ui.closed();
    const second = await ui.field('Link').innerText();
    expect([await works(first), await works(second)]).toEqual([false, true]);
    const hours = (Date.parse((await stored(username)).link_expires_at) - Date.now()) / 3_600_000;
    expect(Math.round(hours)).toBe(24);

    await ui.confirm('Void');
    await ui.seen(`voided the password link of ${username}.`);
    expect([await panels().count(), await works(second)]).toEqual([0, false]);
  });

  it('is mailed to no address but the one that the admin has read', async () => {
    const { username } = await addWithEmail(server);
    await ui.visit(`user?name=${username}`);
    await ui.press('Make a link');
    await server.admin('PATCH', `/users/${username}`, { attributes: { email: 'other@example.test' } });
    await ui.press('Make a link');
    await ui.seen('has changed since the page was loaded');
    expect((await stored(username)).link_expires_at).toBeNull();
  });

  it('is not mailed unasked to an address that the admin doubts', async () => {
    await open({ attributes: { email: 'doubt@example.test' } });
    await box('Send no password resets').check();
    expect(await ui.save()).toBe('{"attributes":{"email_verified":false}}');
    await ui.press('Make a link');
    expect(await box('Mail it to doubt@example.test').isChecked()).toBe(false);
  });

  it('stays on the page after a save, unless that has voided it', async () => {
    await open({ attributes: { email: 'typo@example.test' } });
    await ui.confirm('Make a link');
    await ui.field('Full name').fill('Ann');
    await ui.save();
    expect(await panels().count()).toBe(1);
    await ui.field('Email').fill('right@example.test');
    await ui.seen('Saving this voids their open password link.');
    await ui.save();
    expect(await panels().count()).toBe(0);
  });
});

describe('renaming', () => {
  async function rename(name: string, own = ui) {
    await own.press('Rename');
    await own.field('New user name').fill(name);
    await own.press('Rename');
  }

  it('moves the page with its unsaved edits, and the history has both names', async () => {
    const { username } = await open();
    const { sub } = await stored(username);
    const newName = `${username}/#? 张`;
    await ui.field('Full name').fill('Unsaved');
    await rename(ui.admin.username);
    await ui.seen('New user name: exists already');
    await ui.field('New user name').fill(newName);
    const request = ui.page.waitForRequest((each) => each.method() === 'PATCH');
    await ui.page.keyboard.press('Enter');
    expect((await request).headers()).toHaveProperty('if-match');
    await heading(newName);
    await ui.seen(`changed the user ${newName}, who was ${username} until then.`);
    await ui.page.locator('main:focus').waitFor();
    await ui.save();
    expect(await stored(newName)).toMatchObject({ sub, attributes: { name: 'Unsaved' } });

    await ui.visit(`user?name=${username}`);
    await ui.seen(`renamed ${username} to ${newName}.`);
    await ui.link(newName).click();
    await heading(newName);
  });

  it('finds that a try whose answer was lost has worked', async () => {
    const { username } = await open();
    await ui.loseAnswer('PATCH');
    await rename(`${username}-2`);
    await ui.seen('It is not known whether');
    await ui.press('Rename');
    await heading(`${username}-2`);
  });

  it('leaves somebody alone who has got the name meanwhile', async () => {
    const user = await open();
    await server.admin('PATCH', `/users/${user.username}`, { username: uniqueName('moved') });
    await server.addUser(user);
    await rename(uniqueName('wrong'));
    await ui.seen('somebody else now has the name');
    expect((await stored(user.username)).username).toBe(user.username);
  });

  it('has an admin sign in under their new name, and come back to their edits', async () => {
    const own = await ConsolePage.open(server);
    const username = uniqueName('boss');
    await own.visit(`user?name=${own.admin.username}`);
    await own.field('Full name').fill('Unsaved');
    await rename(username, own);
    await signIn(own.page, { ...own.admin, username });
    await heading(username, own);
    expect(await own.field('Full name').inputValue()).toBe('Unsaved');
  });
});

it.each(VIEWS)('fits its window, without a violation, in %s', async (_, view) => {
  const { page, problems } = await ConsolePage.open(server, view);
  await page.goto(`${server.url}/console/#/user`);
  await page.locator('[name=username]').fill(uniqueName('alexandra'));
  await page.locator('[name=email]').fill('alexandra.montgomery.williams@engineering.example.test');
  await page.locator('.fold summary').click();
  await inspect(page, 'user-inviting');
  await page.locator('.save-bar .primary').click();
  await page.locator('.facts .danger').waitFor();
  await inspect(page, 'user-invited');
  for (const [name, opener] of [
    ['link', 'button:has(+ .danger)'],
    ['void', '.danger'],
  ]) {
    await page.locator(`.facts ${opener}`).click();
    await inspect(page, `user-dialog-${name}`);
    await page.keyboard.press('Escape');
  }
  expect(problems).toEqual([]);
});
