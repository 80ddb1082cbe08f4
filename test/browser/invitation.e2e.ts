import { addWithEmail, CHOSEN, linkFor } from '../people/links';
import { linkIn, mailbox } from '../people/mailbox';
import { start } from '../support/server';
import { inspect, newPage, VIEWS } from './chromium';

it.each(VIEWS)('takes an invitation and resets a password by keyboard, in %s', async (_, view) => {
  const box = await mailbox();
  const server = await start({ settings: box.settings });
  const user = await addWithEmail(server, {
    username: `${'long-name.'.repeat(6)}example`,
    password: undefined,
  });
  const { page, problems } = await newPage(view);
  async function chooseAt(url: string, password: string, name: string) {
    await page.goto(url);
    await inspect(page, name);
    await page.locator('#new_password:focus').waitFor();
    for (const key of ['Tab', 'Enter']) {
      await page.keyboard.type(password);
      await page.keyboard.press(key);
    }
    await page.waitForURL(/\/account/);
  }

  await linkFor(server, user, { send: true });
  const invitation = linkIn(await box.mail(user.email));
  await chooseAt(invitation, CHOSEN, 'invitation');
  await page.context().clearCookies();
  await page.goto(invitation);
  await inspect(page, 'link-ended');

  await page.locator('a[href="/login"]').click();
  await inspect(page, 'login-with-mail');
  await page.locator('a[href="/login/forgot"]').click();
  await inspect(page, 'forgot');
  await page.locator('#username:focus').waitFor();
  await page.keyboard.type(user.email);
  await page.keyboard.press('Enter');
  await page.locator('#sent').waitFor();
  await inspect(page, 'forgot-sent');
  await page.reload();
  await chooseAt(linkIn(await box.mail(user.email, 2)), 'quite another phrase', 'reset');
  const login = await server.login(await server.addClient(), { ...user, password: 'quite another phrase' });
  expect([login.status, problems]).toEqual([200, []]);
});
