import { codeOf, nextCode } from '../account/authenticator';
import { DEVICE_GRANT } from '../support/api';
import type { TestServer } from '../support/server';
import { stubServer } from '../support/stub-server';
import { newPage } from './chromium';
import type { slowLine } from './slow-line';

/** Goes through every page that a user of any source has, without JavaScript, and sends each form twice. */
export async function hurry(server: TestServer, line: Awaited<ReturnType<typeof slowLine>>, user) {
  const app = await stubServer((_, response) => response.end('the app'));
  const client = await server.addClient({
    authorized_grant_types: ['authorization_code', DEVICE_GRANT],
    web_server_redirect_uri: `${app}/cb`,
  });
  const { page, problems } = await newPage({ javaScriptEnabled: false });
  const send = async (button: string, fields: Record<string, string> = {}) => {
    for (const [name, value] of Object.entries(fields)) await page.fill(`#${name}`, value);
    await line.clickTwice(page, button);
  };
  const codes = () => page.locator('.recovery-codes code').allInnerTexts();
  const { username, password } = user;

  await page.goto(`${line.url}/account/totp`);
  await send('Sign in', { username, password });
  const secret = (await page.textContent('#secret')).replaceAll(' ', '');
  await send('Turn on', { code: codeOf(secret), current_password: password });
  const first = await codes();
  await page.reload();
  expect([first.length, await codes()]).toEqual([10, first]);

  await page.goto(`${line.url}/account/totp`);
  await page.fill('#code', first[0]);
  await page.fill('#current_password', password);
  await page.keyboard.press('Enter');
  await page.getByText('Nothing has been changed.').waitFor();
  await send('Get new recovery codes', { current_password: password });
  const [recoveryCode] = await codes();

  await page.goto(`${line.url}/logout`);
  await send('Sign out');
  await page.goto(`${line.url}/oauth/authorize?response_type=code&client_id=${client.client_id}`);
  await send('Sign in', { username, password });
  await send('Sign in', { code: recoveryCode });
  expect(await page.innerText('#codes-left')).toBe('You have 9 recovery codes left.');
  await page.getByRole('link', { name: 'Set up a new phone' }).click();
  const newSecret = (await page.textContent('#secret')).replaceAll(' ', '');
  await send('Use the new phone', { code: nextCode(newSecret), current_password: password });
  await page.getByRole('link', { name: 'I have saved them' }).click();
  await send('Allow');
  const { body: token } = await server.redeem(client, new URL(page.url()).searchParams.get('code'));

  const { body: device } = await server.beginDevice(client);
  await page.goto(`${line.url}/device/`);
  await send('Continue', { user_code: device.user_code });
  await send('Allow');
  expect([await page.innerText('h1'), (await server.poll(client, device.device_code)).status]).toEqual([
    'Device connected',
    200,
  ]);

  await page.goto(`${line.url}/account`);
  expect([await page.locator('#sessions > div').count(), await server.isLive(token.access_token)]).toEqual([
    1,
    true,
  ]);
  await send(`Withdraw access from ${client.client_id}`);
  expect([await page.innerText('[role=status]'), await server.isLive(token.access_token), problems]).toEqual([
    'Access has been withdrawn.',
    false,
    [],
  ]);
  return { page, send };
}
