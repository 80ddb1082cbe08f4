// What the table in `expected.ts` has no column for: the pages, the grants of extensions, and the settings themselves.
import { TOTP } from 'otpauth';
import { secretOn } from '../account/authenticator';
import { ALL_GRANTS, DEVICE_GRANT, REDIRECT_URI } from '../support/api';
import { eventually } from '../support/helpers';
import { bearer, send } from '../support/http';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { answerIn, Visitor } from '../support/visitor';
import type { Visit } from '../support/visitor';

const NOT_ALLOWED = { error: 'invalid_grant', error_description: 'The user may not use this client' };
const badge = {
  type: 'badge',
  async exchange(request) {
    const user = await request.findUser(request.parameters.get('name'));
    return request.issue({ ...user, authorities: [...user.authorities, request.parameters.get('badge')] });
  },
};
const routes: any[] = [
  {
    method: 'POST',
    path: '/social',
    handle: async ({ body, tokens }) => ({ body: await tokens.issue(JSON.parse(body)) }),
  },
];

let server: TestServer;
beforeAll(async () => {
  server = await start({ grants: [badge], routes });
});

const addApp = (fields: object) =>
  server.addClient({
    scope: ['openid', 'read'],
    authorized_grant_types: [...ALL_GRANTS, DEVICE_GRANT, 'badge'],
    additional_information: { client_name: 'Git <b>server</b>' },
    autoapprove: true,
    ...fields,
  });
const signedIn = (user) => new Visitor(server.url).signIn(user);

async function switchTo({ username, password }, browser: Visitor, page: Visit) {
  const login = await browser.follow(page, 'Sign in as somebody else');
  return browser.onward(await browser.submit(login, { username, password }));
}

async function enrol({ password }, browser: Visitor, page: Visit) {
  const code = new TOTP({ secret: secretOn(page) }).generate();
  const { $ } = await browser.submit(page, { code, current_password: password });
  return browser.onward(await browser.request($('#onward').attr('href')));
}

describe('allowed_authorities', () => {
  let app, developer, seller;
  beforeAll(async () => {
    app = await addApp({ allowed_authorities: ['DEV', 'OPS'] });
    developer = await server.addUser({ authorities: ['DEV'] });
    seller = await server.addUser({ authorities: ['SALES', 'dev', 'DEVS'] });
  });

  it('shows a page, stores nothing, and goes on with another account', async () => {
    const browser = await signedIn(seller);
    const page = await browser.authorize(app.client_id, { scope: 'openid', state: 'xyz' });
    expect([page.status, page.$('.lead').text(), page.$('#no-access').text()]).toEqual([
      403,
      `Signed in as ${seller.username}`,
      expect.stringContaining('may not use Git <b>server</b>.'),
    ]);
    expect([
      (await browser.request('/account')).status,
      await server.listAll(`/approvals?user_name=${seller.username}`),
      await server.database.count('perennial_session_clients', `user_name = '${seller.username}'`),
    ]).toEqual([200, [], 0]);
    await eventually(async () =>
      expect(
        await server.listAll(`/events?type=authorization_refused&user_name=${seller.username}`),
      ).toMatchObject([{ client_id: app.client_id }]),
    );
    expect(answerIn(await switchTo(developer, browser, page))).toMatchObject({
      code: expect.any(String),
      state: 'xyz',
    });
  });

  it('leads back to the app with access_denied, in the mode that it has asked for', async () => {
    const browser = await signedIn(seller);
    const goBack = async (query) =>
      browser.follow(await browser.authorize(app.client_id, query), 'Back to the app');
    expect(answerIn(await goBack({ state: 's' }))).toMatchObject({ error: 'access_denied', state: 's' });
    const { $ } = await goBack({ scope: 'openid', response_mode: 'form_post' });
    expect([$('form').attr('action'), $('[name=error]').val()]).toEqual([REDIRECT_URI, 'access_denied']);
  });

  it('keeps a device waiting for another account', async () => {
    const device = (await server.beginDevice(app, { scope: 'read' })).body;
    const browser = await signedIn(seller);
    const page = await browser.request(device.verification_uri_complete);
    expect([page.status, page.$('#no-access').length]).toEqual([403, 1]);
    await browser.submit(await switchTo(developer, browser, page), { decision: 'allow_all' });
    const { access_token } = (await server.poll(app, device.device_code)).body;
    expect((await server.check(access_token)).body.user_name).toBe(developer.username);
  });

  it('refuses before it demands a new password or a second factor', async () => {
    const strict = await addApp({ allowed_authorities: ['DEV'], require_second_factor: true });
    const user = await server.addUser();
    const browser = await signedIn(user);
    await server.admin('PATCH', `/users/${user.username}`, { password_change_required: true });
    expect((await browser.authorize(strict.client_id)).status).toBe(403);
    expect((await server.login(strict, user)).body).toEqual(NOT_ALLOWED);
  });

  it("gives its reason only for the right password, and leaves the client's own token alone", async () => {
    expect([
      (await server.login(app, { ...seller, password: 'wrong' })).body.error_description,
      (await server.login(app, seller)).body,
      (await server.token(app)).status,
    ]).toEqual(['Bad credentials', NOT_ALLOWED, 200]);
  });

  it('counts what a custom grant adds to a token that it shares with an earlier login', async () => {
    const lab = await server.addClient({ authorized_grant_types: ['password', 'badge'] });
    const plain = (await server.login(lab, seller)).body.access_token;
    const { body } = await server.token(lab, { grant_type: 'badge', name: seller.username, badge: 'DEV' });
    await server.admin('PATCH', `/clients/${lab.client_id}`, { allowed_authorities: ['DEV'] });
    expect([body.access_token, await server.isLive(plain)]).toEqual([plain, true]);
  });

  it('counts what a custom grant adds for as long as the token carries it', async () => {
    const lab = await addApp({ allowed_authorities: ['DEV', 'OPS'] });
    const login = (name: string) =>
      server.token(lab, { grant_type: 'badge', name: seller.username, badge: name });
    const [dev, ops] = [(await login('DEV')).body, (await login('OPS')).body];
    expect((await login('GUEST')).body).toEqual(NOT_ALLOWED);
    await server.admin('PATCH', `/clients/${lab.client_id}`, { allowed_authorities: ['DEV'] });
    expect([
      (await send(`${server.url}/openid/userinfo`, { headers: bearer(dev.access_token) })).status,
      await server.isLive(ops.access_token),
      (await server.refresh(lab, dev.refresh_token)).body,
    ]).toEqual([200, false, NOT_ALLOWED]);
  });

  it.each([['DEV'], [null], [['']], [[' DEV']], [[7]], [['x'.repeat(257)]], [Array(101).fill('DEV')]])(
    'takes no %j for a list',
    async (allowed_authorities) => {
      const { status, body } = await server.admin('PATCH', `/clients/${app.client_id}`, {
        allowed_authorities,
      });
      expect([status, body.errors[0].field]).toEqual([400, 'allowed_authorities']);
    },
  );

  it('lets nobody in if the stored list cannot be read, also after another change', async () => {
    const broken = await addApp({ allowed_authorities: ['DEV'] });
    await server.database.query('UPDATE perennial_client_options SET options = ? WHERE client_id = ?', [
      '{"allowed_authorities":{"any":["DEV"]}}',
      broken.client_id,
    ]);
    const { body } = await server.admin('PATCH', `/clients/${broken.client_id}`, { trusted: true });
    const sly = await server.addUser({ authorities: ['DEV', ...body.allowed_authorities] });
    expect([body.allowed_authorities, (await server.login(broken, sly)).body]).toEqual([
      ['(unreadable)'],
      NOT_ALLOWED,
    ]);
  });
});

describe('require_second_factor', () => {
  let app;
  beforeAll(async () => {
    app = await addApp({ require_second_factor: true });
  });

  it('has a user enrol on the way to this app, and to no other', async () => {
    const [user, other] = [await server.addUser(), await addApp({})];
    const browser = await signedIn(user);
    const page = await browser.onward(
      await browser.authorize(app.client_id, { scope: 'openid', state: 's' }),
    );
    expect(await browser.approve(other.client_id)).toHaveProperty('code');
    expect(answerIn(await enrol(user, browser, page))).toMatchObject({
      code: expect.any(String),
      state: 's',
    });
  });

  it('does so after a fresh login that the app has asked for', async () => {
    const [user, browser] = [await server.addUser(), new Visitor(server.url)];
    const login = await browser.onward(
      await browser.authorize(app.client_id, { scope: 'openid', prompt: 'login' }),
    );
    const page = await browser.onward(
      await browser.submit(login, { username: user.username, password: user.password }),
    );
    expect(answerIn(await enrol(user, browser, page))).toHaveProperty('code');
  });

  it('does so on the way to a device', async () => {
    const user = await server.addUser();
    const [browser, device] = [await signedIn(user), (await server.beginDevice(app, { scope: 'read' })).body];
    const page = await browser.onward(
      await browser.submit(await browser.request('/device'), { user_code: device.user_code }),
    );
    await browser.submit(await enrol(user, browser, page), { decision: 'allow_all' });
    expect((await server.poll(app, device.device_code)).status).toBe(200);
  });
});

it("holds an extension's route to both", async () => {
  const app = await addApp({ allowed_authorities: ['DEV'], require_second_factor: true });
  const [developer, seller] = [await server.addUser({ authorities: ['DEV'] }), await server.addUser()];
  const issue = ({ username }, satisfiesSecondFactor: boolean) =>
    send(`${server.url}/social`, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ clientId: app.client_id, username, satisfiesSecondFactor }),
    });
  expect([
    (await issue(seller, true)).body,
    (await issue(developer, false)).body.error_description,
    (await issue(developer, true)).status,
  ]).toEqual([NOT_ALLOWED, expect.stringContaining('second factor'), 200]);
});
