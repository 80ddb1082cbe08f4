import { start } from '../support/server';
import { addUpstream, company } from '../upstreams/provider';
import { inspect, newPage, signIn, VIEWS } from './chromium';

it.each(VIEWS)('signs in by a provider, is turned away and links an account, in %s', async (_, view) => {
  const [server, corp] = [await start(), await company()];
  await addUpstream(server, { name: 'Corp Workspace', issuer: corp.issuer, allowed_domains: ['corp.test'] });
  const { page, problems } = await newPage(view);
  await page.goto(`${server.url}/login`);
  await inspect(page, 'login-with-provider');

  corp.typing = corp.hire({ email: 'me@private.test' });
  await page.locator('#upstreams a').click();
  await page.locator('#problem').waitFor();
  await inspect(page, 'provider-setback');
  corp.typing = corp.hire();
  await page.locator('#retry').click();
  await page.waitForURL(/\/account$/);
  await inspect(page, 'account-of-provider');

  const [user, person] = [await server.addUser(), corp.hire()];
  await page.goto(`${server.url}/login`);
  await signIn(page, user);
  await page.locator('a[href="/account/upstreams"]').click();
  await inspect(page, 'linked-accounts');
  corp.typing = person;
  await page.fill('#current_password', user.password);
  await page.locator('[name=link]').click();
  await page.waitForURL(/done=provider_linked/);
  expect([await page.getByText(person.email).count(), problems]).toEqual([1, []]);
});
