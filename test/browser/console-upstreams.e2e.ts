import { text as textOf } from 'node:stream/consumers';
import type { TestServer } from '../support/server';
import { stubServer } from '../support/stub-server';
import { addUpstream, company } from '../upstreams/provider';
import { addIdentity, CORP, makeDependOn } from '../upstreams/stored';
import { DESKTOP, inspect, newPage, VIEWS } from './chromium';
import { ConsolePage, startWithConsole } from './console-page';

const TENANT = '0A1B2C3D-1111-2222-3333-444455556666';

let server: TestServer;
let ui: ConsolePage;
beforeAll(async () => {
  server = await startWithConsole();
  await server.admin('POST', '/upstreams', { id: 'corp', ...CORP });
  await server.addUser({ username: 'made' });
  await makeDependOn(server, 'made', 'corp');
  await addIdentity(server, 'made', 'github');
  ui = await ConsolePage.open(server);
});

const read = async (id: string) => (await server.admin('GET', `/upstreams/${id}`)).body;
const choose = (name: RegExp) => ui.page.getByRole('radio', { name }).check();

async function fill(fields: Record<string, string>) {
  for (const [label, value] of Object.entries(fields)) await ui.field(label).fill(value);
}

async function add() {
  await ui.press('Add');
  await ui.announced('success', 'Added');
}

it('adds Google and Entra by their presets, and shows the redirect URI first', async () => {
  await ui.visit('users');
  await ui.link('Sign-in providers').click();
  await ui.link('Add a provider').click();
  const shown = await ui.field('Redirect URI').innerText();
  await fill({ 'Client ID': ' app ', 'Client secret': 'hush-hush', Domains: 'example.test, Other.test' });
  await add();
  expect(await read('google')).toMatchObject({
    name: 'Google',
    issuer: 'https://accounts.google.com',
    client_id: 'app',
    allowed_domains: ['example.test', 'other.test'],
    redirect_uri: shown,
  });

  await ui.visit('upstream');
  await fill({ 'Client ID': 'app', 'Client secret': 'hush-hush', Domains: 'example.test' });
  await choose(/^Microsoft Entra/);
  await choose(/^Anybody.*guests/);
  await fill({ 'Tenant ID': 'common', 'Authorities by group': 'Admin -> PERENNIAL_ADMIN, A\n' });
  await ui.press('Add');
  await ui.seen(/Tenant ID: must look like/);
  await fill({ 'Tenant ID': TENANT });
  await add();
  expect(await read('microsoft')).toMatchObject({
    issuer: `https://login.microsoftonline.com/${TENANT.toLowerCase()}/v2.0`,
    allowed_domains: ['*'],
    authorities_claim: 'roles',
    authority_mapping: { Admin: ['PERENNIAL_ADMIN', 'A'] },
  });
  expect(await ui.storage()).not.toContain('hush-hush');
});

it("tests a stand-in for GitHub, saves over another admin's change, and deletes it", async () => {
  const issuer = await stubServer(async (request, response) => {
    const isKnown = (await textOf(request)).includes('client_secret=right');
    response.end(
      JSON.stringify({ error: isKnown ? 'bad_verification_code' : 'incorrect_client_credentials' }),
    );
  });
  await ui.visit('upstream');
  await choose(/^GitHub/);
  await ui.unfold('More');
  await fill({ ID: 'stand-in', Issuer: issuer, 'Client ID': 'app', 'Client secret': 'wrong' });
  await ui.press('Add');
  await ui.seen(/Domains: must say who gets in/);
  await fill({ Organizations: 'Acme' });
  await add();
  expect(await read('stand-in')).toMatchObject({ type: 'github', issuer, allowed_organizations: ['acme'] });
  await ui.press('Test');
  await ui.announced('problem', 'incorrect_client_credentials');

  await fill({ 'Client secret': 'right' });
  await server.admin('PATCH', '/upstreams/stand-in', { name: 'Theirs' });
  await ui.save('PUT');
  expect(await ui.field('Name').inputValue()).toBe('Theirs');
  await ui.press('Test');
  await ui.announced('success', 'The provider answers');
  await ui.confirm('Delete');
  await ui.link('Add a provider').waitFor();
  expect((await read('stand-in')).status).toBe(404);
});

it('shows who depends on a provider, warns before a password, and unlinks', async () => {
  await ui.visit('user?name=made');
  await ui.seen('Via corp');
  await ui.seen(/This provider has made the user/);
  await ui.press('Set a password');
  await ui.seen(/becomes an ordinary built-in user/);
  await ui.press('Cancel');
  await ui.confirm('Unlink');
  expect(await server.listAll('/users/made/identities')).toMatchObject([{ upstream_id: 'corp' }]);
});

it('warns an admin who has no other way in, and lets them back once it is added again', async () => {
  const corp = await company();
  const fields = {
    id: 'own',
    name: 'Own Corp',
    issuer: corp.issuer,
    allowed_domains: ['corp.test'],
    authorities_claim: 'groups',
    authority_mapping: { ops: ['PERENNIAL_ADMIN'] },
  };
  await addUpstream(server, fields);
  corp.typing = corp.hire({ groups: ['ops'], preferred_username: 'ann' });
  const { page } = await newPage(DESKTOP);
  const comeIn = async () => {
    await page.getByRole('link', { name: /Own Corp/ }).click();
    await page.locator('aside b', { hasText: /^ann@own$/ }).waitFor();
  };
  await page.goto(`${server.url}/console/#/upstream?id=own`);
  await comeIn();
  await page.getByRole('button', { name: 'Test' }).click();
  await page.locator('[role=status] .success').waitFor();
  await page.getByRole('button', { name: 'Delete' }).click();
  await page
    .getByRole('dialog')
    .getByText(/locks out you and every admin like you/)
    .waitFor();
  await page.getByRole('dialog').getByRole('button', { name: 'Delete' }).click();
  await page.getByText('Your session has expired', { exact: true }).waitFor();
  expect(await server.listAll('/users/ann@own/sessions')).toEqual([]);

  await addUpstream(server, fields);
  await page.getByRole('button', { name: 'Sign in again' }).click();
  await comeIn();
});

it.each(VIEWS)('fits these screens into the window, without a violation, in %s', async (_, view) => {
  const own = await ConsolePage.open(server, view);
  for (const [name, screen, part] of [
    ['upstreams', 'upstreams', 'table'],
    ['new-upstream', 'upstream', 'form'],
    ['upstream', 'upstream?id=microsoft', 'form'],
    ['upstream-user', 'user?name=made', 'text=made@example.test'],
  ]) {
    await own.visit(screen);
    await own.page.locator(part).waitFor();
    await inspect(own.page, name);
  }
  expect(own.problems).toEqual([]);
});
