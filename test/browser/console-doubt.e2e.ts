// What the console does while it cannot know how things stand: an answer is late or lost, or somebody else has acted.
import type { TestServer } from '../support/server';
import { ConsolePage, startWithConsole } from './console-page';

let server: TestServer;
let ui: ConsolePage;
beforeAll(async () => {
  server = await startWithConsole();
  ui = await ConsolePage.open(server);
});
afterEach(() => expect(ui.problems).toEqual([]));

const box = (name: string) => ui.page.getByRole('checkbox', { name }).last();

async function open(path: string, hash: string, field: string) {
  await ui.visit(hash);
  await ui.field(field).waitFor();
  return {
    stored: async () => (await server.admin('GET', path)).body,
    meanwhile: (change) => server.admin('PATCH', path, change),
  };
}

async function openUser(fields = {}) {
  const { username } = await server.addUser(fields);
  return { username, ...(await open(`/users/${username}`, `user?name=${username}`, 'Full name')) };
}

async function openClient(fields = {}) {
  const { client_id: id } = await server.addClient(fields);
  return { id, ...(await open(`/clients/${id}`, `client?id=${id}`, 'Name')) };
}

async function saveUnanswered() {
  await ui.loseAnswer('PATCH');
  await ui.press('Save');
  await ui.seen('It is not known');
}

describe('after a lost answer', () => {
  it('takes back what the admin undoes', async () => {
    const { stored } = await openUser({ enabled: false, attributes: { desk: 'B4' } });
    const before = await stored();
    await box('PERENNIAL_ADMIN').check();
    await box('Enabled').check();
    await ui.press('Remove desk');
    await saveUnanswered();
    expect(await stored()).toMatchObject({
      enabled: true,
      authorities: expect.arrayContaining(['PERENNIAL_ADMIN']),
    });
    await box('PERENNIAL_ADMIN').uncheck();
    await box('Enabled').uncheck();
    await ui.press('Keep desk');
    await ui.save();
    expect(await stored()).toEqual(before);
  });

  it('takes back a typed authority and a new attribute', async () => {
    const { stored } = await openUser();
    const before = await stored();
    await ui.field('Another authority').fill('OPS');
    await ui.press('Add an attribute');
    await ui.field('Name of new attribute 1').fill('desk');
    await ui.field('Value of new attribute 1').fill('B4');
    await saveUnanswered();
    await ui.page.locator('[name=authorities][value=OPS]').click();
    await ui.press('Remove new attribute 1');
    await ui.save();
    expect(await stored()).toEqual(before);
  });

  it('takes back the switch that came with openid', async () => {
    const { stored } = await openClient({ scope: ['read'] });
    const before = await stored();
    await ui.field('Scopes').fill('read openid');
    await saveUnanswered();
    expect((await stored()).openid_client).toBe(true);
    await ui.field('Scopes').fill('read');
    await ui.save();
    expect(await stored()).toEqual(before);
  });

  it('does not give again what another admin has given and taken back', async () => {
    const { stored, meanwhile } = await openUser();
    await box('ROLE_USER').uncheck();
    await saveUnanswered();
    await meanwhile({ authorities: ['PERENNIAL_ADMIN'] });
    await ui.confirm('Sign out everywhere');
    await ui.page.locator('[value=PERENNIAL_ADMIN]:checked').waitFor();
    await meanwhile({ authorities: [] });
    await ui.field('Full name').fill('Ann');
    await ui.save();
    expect((await stored()).authorities).toEqual([]);
  });

  it("does not take the admin's own first try for somebody else's change", async () => {
    const { stored } = await openClient();
    await ui.field('Name').fill('Shpo');
    await ui.field('Scopes').fill('read, extra');
    await saveUnanswered();
    await ui.field('Name').fill('Shop');
    await ui.save();
    expect((await stored()).additional_information.client_name).toBe('Shop');
  });

  it('says that the secret of a client that has lost its keys never arrived', async () => {
    await openClient({ jwks_uri: 'https://app.example.test/jwks' });
    await ui.unfold('in place of a secret');
    await ui.field('Address of its keys').fill('');
    await saveUnanswered();
    await ui.press('Save');
    await ui.announced('warning', 'Rotate it to get a new one.');
  });
});

it('counts an undo after a refusal as no change', async () => {
  await openUser();
  await ui.field('Email').fill('nonsense');
  await ui.press('Save');
  await ui.page.locator('[name=email][aria-invalid=true]').waitFor();
  await ui.field('Email').fill('');
  await ui.press('Save');
  await ui.announced('info', 'You have changed nothing.');
});

describe('while an answer is late', () => {
  it('keeps an undo as an unsaved edit', async () => {
    const { stored } = await openUser();
    await box('PERENNIAL_ADMIN').check();
    const release = await ui.hold('PATCH');
    await ui.press('Save');
    await box('PERENNIAL_ADMIN').uncheck();
    release();
    await ui.announced('success', 'Saved.');
    expect(await box('PERENNIAL_ADMIN').isChecked()).toBe(false);
    expect(await ui.save()).toBe('{"authorities":["ROLE_USER"]}');
    await ui.page.locator('.save-bar:not(.unsaved)').waitFor();
    expect((await stored()).authorities).toEqual(['ROLE_USER']);
  });

  it("does not take another admin's authority, which the save has merged, for its own", async () => {
    const { stored, meanwhile } = await openUser();
    await box('ROLE_USER').uncheck();
    await meanwhile({ authorities: ['ROLE_USER', 'PERENNIAL_ADMIN'] });
    const release = await ui.hold('PATCH');
    await ui.press('Save');
    await box('ROLE_USER').check();
    release();
    await ui.page.locator('[value=PERENNIAL_ADMIN]:checked').waitFor();
    await ui.announced('success', 'Saved.');
    await meanwhile({ authorities: [] });
    await ui.save();
    await ui.page.locator('.save-bar:not(.unsaved)').waitFor();
    expect((await stored()).authorities).toEqual(['ROLE_USER']);
  });

  it('leaves the edits of the page that the admin has gone to', async () => {
    const doomed = await server.addClient({ archived: true });
    const { id } = await openClient();
    await ui.page.evaluate(`location.hash = '#/client?id=${doomed.client_id}'`);
    const release = await ui.hold('DELETE');
    await ui.press('Delete for good');
    await ui.dialog.waitFor();
    await ui.press('Delete for good');
    await ui.page.goBack();
    await ui.page.getByRole('button', { name: 'Leave' }).click();
    await ui.page.locator('h1', { hasText: id }).waitFor();
    await ui.field('Name').fill('A long edit');
    release();
    await ui.announced('success', doomed.client_id);
    expect(await ui.save()).toContain('A long edit');
  });

  it('takes no typing that a new client would not get', async () => {
    await ui.visit('register');
    await ui.page.getByLabel('Calls APIs in its own name').check();
    await ui.field('Name').fill('Sent');
    const release = await ui.hold('POST');
    await ui.page.keyboard.press('Enter');
    await ui.page.locator('form[aria-busy=true]').waitFor();
    await ui.page.keyboard.type(' too late');
    release();
    await ui.page.getByRole('heading', { name: 'Sent', exact: true }).waitFor();
    expect(await ui.dialog.count()).toBe(0);
  });
});

describe('beside another admin', () => {
  it('shows an authority that they have given among the edited ones', async () => {
    const { meanwhile } = await openUser();
    await box('ROLE_USER').uncheck();
    await meanwhile({ authorities: ['ROLE_USER', 'OPS'] });
    await ui.confirm('Sign out everywhere');
    await ui.page.locator('[name=authorities][value=OPS]:checked').waitFor();
    expect(await ui.save()).toBe('{"authorities":["OPS"]}');
  });

  it('demands a change of the password that it sets, as its box shows', async () => {
    const { stored, meanwhile } = await openUser({ password_change_required: true });
    await meanwhile({ password_change_required: false });
    await ui.press('Set a password');
    await ui.field('New password').fill('only for today');
    await ui.page.keyboard.press('Enter');
    await ui.closed();
    expect((await stored()).password_change_required).toBe(true);
  });

  it('shows their value of an attribute before it removes it', async () => {
    const { stored, meanwhile } = await openUser({ attributes: { constructor: 'mine' } });
    await ui.press('Remove constructor');
    await meanwhile({ attributes: { constructor: 'theirs' } });
    await ui.press('Save');
    await ui.seen('has set this to “theirs”');
    await ui.page.waitForLoadState('networkidle');
    await ui.save();
    expect(Object.keys((await stored()).attributes)).toEqual([]);
  });

  it('saves nothing to a client that they have made again under the id', async () => {
    const { id, stored } = await openClient({ archived: true });
    await ui.field('Scopes').fill('stale');
    await server.admin('DELETE', `/clients/${id}?permanent=true`);
    await server.addClient({ client_id: id, scope: ['new'] });
    await server.database.query(
      "UPDATE oauth_client_details SET create_time = '2030-01-01 00:00:00' WHERE client_id = ?",
      [id],
    );
    await ui.press('Save');
    await ui.seen('another now has its id');
    expect((await stored()).scope).toEqual(['new']);
  });
});
