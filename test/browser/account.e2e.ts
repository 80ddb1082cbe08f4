import { codeOf, nextCode } from '../account/authenticator';
import { AGENT, API, startOpen } from '../registration/open-server';
import { DEVICE_GRANT } from '../support/api';
import type { TestServer } from '../support/server';
import { stubServer } from '../support/stub-server';
import { pkce, Visitor } from '../support/visitor';
import { inspect, newPage, signIn, VIEWS } from './chromium';

const NEW_PASSWORD = 'violet kettle harbour';

let server: TestServer;
let app: string;
beforeAll(async () => {
  server = await startOpen();
  app = await stubServer((_, response) => response.end('the app'));
  await server.admin('PUT', '/scopes/read', { description: { en: 'See your orders', zh: '查看您的订单' } });
});

describe.each(VIEWS)('in %s', (_, view) => {
  async function open(path: string, user) {
    const { page, problems } = await newPage(view);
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
    await send({ current_password: user.password, new_password: 'password123' });
    await at('#problem', 'password-required');
    await send({ current_password: user.password, new_password: NEW_PASSWORD });
    await at('.scopes', 'consent');
    await page.uncheck('[name="scope.email"]');
    await send({});
    await page.waitForURL(`${app}/**`);
    const { body } = await server.redeem(client, new URL(page.url()).searchParams.get('code'));
    expect(body.scope).toBe('openid profile read orders.write');

    const other = await new Visitor(server.url).signIn({ ...user, password: NEW_PASSWORD });
    await new Visitor(server.url).signIn({ ...user, password: NEW_PASSWORD });
    await page.goto(server.url);
    await at('#sessions', 'account');
    await page.click('#sessions button >> nth=-1');
    await page.getByRole('status').waitFor();
    expect((await other.request('/account')).status).toBe(302);
    await page.click('a[href$="/account/password"]');
    await at('#new_password', 'password');
    await send({ current_password: NEW_PASSWORD, new_password: user.password });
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
    const recoveryCode = await page.innerText('.recovery-codes code');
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
    await page.click('a[href$="/account/totp"]');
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
    await page.goto(`${server.url}/openid/logout`);
    await at('form', 'end-session');
  });
});
