import { readFileSync } from 'node:fs';
import { codeOf, nextCode } from '../account/authenticator';
import { AGENT, API, startOpen } from '../registration/open-server';
import { DEVICE_GRANT } from '../support/api';
import { inParallel } from '../support/helpers';
import type { TestServer } from '../support/server';
import { stubServer } from '../support/stub-server';
import { pkce, Visitor } from '../support/visitor';
import { inspect, newPage, signIn, VIEWS } from './chromium';

const NEW_PASSWORD = 'violet kettle harbour';

const twice = (password: string) => ({ new_password: password, repeated_password: password });

let server: TestServer;
let app: string;
beforeAll(async () => {
  server = await startOpen();
  app = await stubServer((_, response) => response.end('the app'));
  await server.admin('PUT', '/scopes/read', { description: { en: 'See your orders', zh: '查看您的订单' } });
});

describe.each(VIEWS)('in %s', (_, view) => {
  async function open(path: string, user) {
    const { page, problems } = await newPage({ ...view, permissions: ['clipboard-read', 'clipboard-write'] });
    await page.goto(server.url + path);
    await signIn(page, user);
    const at = async (selector: string, name: string) => {
      await page.locator(selector).first().waitFor();
      await inspect(page, name);
      expect(problems).toEqual([]);
    };
    const send = async (fields: Record<string, string>, button = 'button.primary') => {
      for (const [name, value] of Object.entries(fields)) await page.fill(`#${name}`, value);
      await page.click(button);
    };
    return { page, at, send };
  }

  it('changes a password on demand, consents, and looks after the account', async () => {
    const user = await server.addUser({ password_change_required: true });
    const client = await server.addClient({
      scope: ['openid', 'profile', 'email', 'read', 'orders.write'],
      web_server_redirect_uri: `${app}/cb`,
      additional_information: { client_name: 'Photo Shop' },
    });
    const { page, at, send } = await open(
      `/oauth/authorize?response_type=code&client_id=${client.client_id}`,
      user,
    );
    await send({ current_password: user.password, ...twice('password123') });
    await at('#problem', 'password-required');
    await send({ current_password: user.password, ...twice(NEW_PASSWORD) });
    await at('.scopes', 'consent');
    await page.uncheck('[name="scope.email"]');
    await send({});
    await page.waitForURL(`${app}/**`);
    const { body } = await server.redeem(client, new URL(page.url()).searchParams.get('code'));
    expect(body.scope).toBe('openid profile read orders.write');

    await server.admin('PATCH', `/clients/${client.client_id}`, {
      scope: [...client.scope, 'orders.delete'],
    });
    await page.goto(`${server.url}/oauth/authorize?response_type=code&client_id=${client.client_id}`);
    await at('.badge.new', 'consent-again');
    expect([await page.isChecked('[name="scope.email"]'), await page.isEnabled('.fixed input')]).toEqual([
      false,
      false,
    ]);

    const other = await new Visitor(server.url).signIn({ ...user, password: NEW_PASSWORD });
    await new Visitor(server.url).signIn({ ...user, password: NEW_PASSWORD });
    await page.goto(server.url);
    await at('#sessions', 'account');
    await page.click('#sessions button >> nth=-1');
    await page.getByRole('status').waitFor();
    expect((await other.request('/account')).status).toBe(302);
    await page.click('a[href$="/account/password"]');
    await at('#new_password', 'password');
    await send({ current_password: NEW_PASSWORD, ...twice(user.password) });
    await at('[role=status]', 'account-changed');
    expect(await server.isLive(body.access_token)).toBe(false);
  });

  it('sets up a second factor, and signs in with a code and with a recovery code', async () => {
    const user = await server.addUser();
    const { page, at, send } = await open('/account/totp', user);
    await page.click('summary');
    await at('.qr-code', 'totp');
    const secret = (await page.innerText('#secret')).replaceAll(' ', '');
    await send({ code: codeOf(secret), current_password: user.password });
    await at('.recovery-codes', 'recovery-codes');
    const recoveryCodes = await page.locator('.recovery-codes code').allInnerTexts();
    const [recoveryCode] = recoveryCodes;
    const [download] = await Promise.all([page.waitForEvent('download'), page.click('#download')]);
    const file = readFileSync(await download.path(), 'utf8')
      .trim()
      .split('\r\n');
    expect(file).toEqual([expect.stringContaining(user.username), '', ...recoveryCodes]);
    await page.click('#copy');
    await page.getByRole('button', { name: /^(Copied|已复制)$/ }).waitFor();
    expect(await page.evaluate('navigator.clipboard.readText()')).toBe(recoveryCodes.join('\n'));
    await page.click('#onward');
    for (const code of [recoveryCode, nextCode(secret)]) {
      await page.click('a[href$="/logout"]');
      await at('form[action$="/logout"]', 'logout');
      await send({});
      await at('#username', 'login');
      await signIn(page, user);
      await send({ code: 'wrong' });
      await at('#problem', 'second-step');
      await send({ code });
    }
    await at('#codes-left', 'account-recovered');
    await page.goto(`${server.url}/login/recovered`);
    await at('#onward', 'recovered');
    await page.click('a[href$="/new-phone"]');
    await at('.qr-code', 'new-phone');
    await page.goto(`${server.url}/account/totp`);
    await at('[value=remove]', 'totp-on');
    await send({ current_password: user.password }, '[value=remove]');
    await page.getByRole('status').waitFor();
    expect((await server.admin('GET', `/users/${user.username}`)).body.second_factor).toBe(false);
  });

  it('connects a device, and is warned of an app that has registered itself', async () => {
    const client = await server.addClient({
      public: true,
      authorized_grant_types: [DEVICE_GRANT],
      additional_information: { client_name: 'Living room TV' },
    });
    const { body: device } = await server.beginDevice(client);
    const { page, at, send } = await open('/device', await server.addUser());
    await send({ user_code: 'bbbb' });
    await at('#problem', 'device');
    await send({ user_code: device.user_code.toLowerCase() });
    await at('.scopes', 'device-consent');
    await send({});
    await at('[role=status]', 'device-done');
    expect((await server.poll(client, device.device_code)).body.scope).toBe('read write');

    const { client_id } = (await server.register({ ...AGENT, redirect_uris: [`${app}/cb`], scope: 'read' }))
      .body;
    await page.goto(
      `${server.url}/oauth/authorize?${new URLSearchParams({ response_type: 'code', client_id, resource: API, ...pkce().challenge })}`,
    );
    await at('#unverified', 'consent-unverified');
    await send({}, '[value=deny]');
    await page.waitForURL(/error=access_denied/);
    await page.goto(`${server.url}/oauth/authorize?client_id=nobody`);
    await at('#error', 'error');
    await page.goto(`${server.url}/nothing`);
    await at('#error', 'not-found');
    await page.goto(`${server.url}/openid/logout`);
    await at('form', 'end-session');
    await send({});
    await at('[role=status]', 'end-session-done');
  });

  it('is told of a refusal, an expired page and a wait, in other colours than of success', async () => {
    const client = await server.addClient({
      public: true,
      authorized_grant_types: [DEVICE_GRANT, 'password'],
    });
    const user = await server.addUser();
    const begin = async () => `/device?user_code=${(await server.beginDevice(client)).body.user_code}`;
    const { page, at, send } = await open(await begin(), user);
    const colour = (selector: string) =>
      page
        .locator(selector)
        .evaluate((box: any) => box.ownerDocument.defaultView.getComputedStyle(box).backgroundColor);
    const warning = await colour('.notice');
    await send({}, '[value=deny]');
    await at('[role=status]', 'device-denied');
    const denied = await colour('.notice');
    await page.goto(server.url + (await begin()));
    await page.check('[name="scope.read"]');
    await send({});
    expect([warning, denied]).not.toContain(await colour('[role=status]'));

    await page.goto(server.url + (await begin()));
    await server.database.query('DELETE FROM perennial_consent_requests');
    await send({});
    await at('#retry', 'error-expired');
    await page.click('#retry');
    await page.click('.identity a');
    await inParallel(10, () => server.login(client, { ...user, password: 'wrong' }));
    await signIn(page, user);
    await at('#problem', 'login-throttled');
    expect(await page.innerText('#problem')).toMatch(/15 ?(minutes|分钟)/);
  });
});
