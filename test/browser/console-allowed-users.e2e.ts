import type { TestServer } from '../support/server';
import { DESKTOP, inspect, newPage, signIn } from './chromium';
import { ConsolePage, startWithConsole } from './console-page';

let server: TestServer;
beforeAll(async () => {
  server = await startWithConsole();
});

it('keeps an app to some users, who alone get past its door', async () => {
  const ui = await ConsolePage.open(server);
  const { client_id } = await server.addClient({ allowed_authorities: ['CN=Ops,OU=IT'] });
  await ui.visit(`client?id=${client_id}`);
  await ui.unfold('Who may use it');
  await ui.field('Allowed authorities').fill('CN=Ops,OU=IT\nSales Team\n DEV，QA ');
  await ui.page.getByLabel('Require a second factor').check();
  await ui.seen('Sales Team, DEV, QA, with a second factor');
  await inspect(ui.page, 'client-allowed-users');
  expect(JSON.parse(await ui.save())).toEqual({
    allowed_authorities: ['CN=Ops,OU=IT', 'Sales Team', 'DEV', 'QA'],
    require_second_factor: true,
  });

  const { page, problems } = await newPage(DESKTOP);
  await page.goto(`${server.url}/oauth/authorize?response_type=code&client_id=${client_id}`);
  await signIn(page, await server.addUser({ authorities: ['Sales'] }));
  await page.getByRole('heading', { name: 'No access with this account' }).waitFor();
  await inspect(page, 'no-access');
  await page.getByRole('link', { name: 'Sign in as somebody else' }).click();
  await signIn(page, await server.addUser({ authorities: ['Sales Team'] }));
  await page.getByText('Your account needs a second step').waitFor();

  await ui.visit(`client?id=${client_id}`);
  await ui.unfold('Who may use it');
  await ui.field('Allowed authorities').fill('');
  expect(JSON.parse(await ui.save())).toEqual({ allowed_authorities: [] });
  expect([...ui.problems, ...problems]).toEqual([]);
});
