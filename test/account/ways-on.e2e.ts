import { DEVICE_GRANT, REDIRECT_URI } from '../support/api';
import { travel } from '../support/helpers';
import { send } from '../support/http';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { answerIn, Visitor } from '../support/visitor';
import { afterPassword, enrol, isSignedIn, nextCode } from './authenticator';

const HTML = { accept: 'text/html,application/xhtml+xml,*/*;q=0.8' };

let server: TestServer;
beforeAll(async () => {
  server = await start();
  // With an admin there, the next start prints no password.
  await server.addUser({ authorities: ['PERENNIAL_ADMIN'] });
  server = await start({
    database: server.database,
    settings: { PERENNIAL_MAX_FAILURES: '2', PERENNIAL_CONSOLE: undefined },
  });
});

const credentials = ({ username, password }) => ({ username, password });

async function signedIn(fields = {}) {
  const user = await server.addUser(fields);
  return { user, visitor: await new Visitor(server.url).signIn(user) };
}

describe('an error page', () => {
  it.each([
    ['an unknown app', 'client_id=nobody', '尚未在本服务器注册'],
    ['a wrong redirect', 'client_id=perennial-console&redirect_uri=https://x.example', '与其注册信息不符'],
    ['a faulty request', 'client_id=a&state=1&state=2', '无法处理'],
  ])('explains %s in Chinese, and leads on', async (_, query, advice) => {
    const { visitor } = await signedIn();
    const page = await visitor.request(`/oauth/authorize?${query}`, { headers: { 'accept-language': 'zh' } });
    expect(page.$('#advice').text()).toContain(advice);
    expect((await visitor.follow(page, '前往我的账号')).$('#sessions').length).toBe(1);
  });

  it("speaks the app's language", async () => {
    const { $ } = await new Visitor(server.url).authorize('nobody', { ui_locales: 'zh-CN' });
    expect($('html').attr('lang')).toBe('zh-CN');
  });

  it.each([
    ['the form', () => travel(31 * 60)],
    ['the session', async (visitor) => visitor.submit(await visitor.request('/logout'))],
  ])('starts the same authorization again when %s has ended', async (_, end) => {
    const [{ user, visitor }, client] = [await signedIn(), await server.addClient()];
    const consent = await visitor.authorize(client.client_id, { state: 'kept' });
    await end(visitor);
    const error = await visitor.submit(consent, { decision: 'allow_all' });
    let page = await visitor.follow(error, 'Try again');
    if (page.$('#password').length)
      page = await visitor.onward(await visitor.submit(page, credentials(user)));
    expect([error.status, answerIn(await visitor.submit(page, { decision: 'allow_all' }))]).toEqual([
      403,
      expect.objectContaining({ code: expect.any(String), state: 'kept' }),
    ]);
  });

  it('leads back to a form that a login in another tab has outdated', async () => {
    const { user, visitor } = await signedIn();
    const form = await visitor.request('/account/password');
    await visitor.signIn(user);
    expect((await visitor.follow(await visitor.submit(form), 'Try again')).$('#new_password').length).toBe(1);
  });

  it('offers another account to one who may not use the app', async () => {
    const client = await server.addClient({
      authorized_grant_types: [DEVICE_GRANT],
      scope: ['perennial:admin'],
    });
    const [{ body }, { visitor }] = [await server.beginDevice(client), await signedIn()];
    const page = await visitor.request(`/device?user_code=${body.user_code}`);
    const login = await visitor.follow(page, 'Sign in as somebody else');
    const admin = await server.addUser({ authorities: ['PERENNIAL_ADMIN'] });
    const { $ } = await visitor.onward(await visitor.submit(login, credentials(admin)));
    expect([$('#user_code').val(), $('#problem').length]).toEqual(['', 0]);
  });

  it('tries an outdated sign-out again, and not the sign-in that was to follow it', async () => {
    const { client_id } = await server.addClient({
      trusted: true,
      post_logout_redirect_uris: [REDIRECT_URI],
    });
    const next = Buffer.from(`response_type=code&client_id=${client_id}`).toString('base64url');
    const forApp = new URLSearchParams({ client_id, post_logout_redirect_uri: REDIRECT_URI, state: 's' });
    for (const [path, end] of [
      [`/logout?next=${next}`, `${server.url}/login?logout=1&next=${next}`],
      [`/openid/logout?${forApp}`, `${REDIRECT_URI}?state=s`],
    ]) {
      const { user, visitor } = await signedIn();
      const form = await visitor.request(path);
      await visitor.signIn(user);
      const again = await visitor.follow(await visitor.submit(form), 'Try again');
      expect([(await visitor.submit(again)).location, await isSignedIn(visitor)]).toEqual([end, false]);
    }
  });

  it.each([{ decision: 'deny' }, { 'scope.read': 'true' }])(
    'asks again, and lets no earlier yes stand in for %j',
    async (answer) => {
      const [{ visitor }, client] = [await signedIn(), await server.addClient()];
      let consent = await visitor.authorize(client.client_id);
      for (let round = 0; round < 2; round++) {
        await visitor.submit(consent, { decision: 'allow_all' });
        consent = await visitor.follow(await visitor.submit(consent, answer), 'Try again');
        expect(consent.$('.scopes').length).toBe(1);
      }
    },
  );
});

describe('a path that is not ours', () => {
  it.each(['/nothing', '/console/nothing', '/login/%zz', '/<script>'])(
    'gives a browser a page at %s',
    async (path) => {
      const { status, $, headers, text } = await new Visitor(server.url).request(path, { headers: HTML });
      expect([status, $('h1').text(), headers.get('x-frame-options'), text.includes('<script>')]).toEqual([
        404,
        'Page not found',
        'DENY',
        false,
      ]);
    },
  );

  it.each([
    ['/nothing', {}, 404],
    ['/nothing', { accept: 'text/html, image/gif, */*; q=.2', 'user-agent': 'Java/1.8.0' }, 404],
    ['/admin/nothing', HTML, 404],
    ['/login/%zz', {}, 400],
  ])('gives JSON at %s to %j', async (path, headers, status) => {
    const answer = await send(server.url + path, { headers });
    expect([answer.status, answer.body.status ?? answer.body.statusCode]).toEqual([status, status]);
  });

  it.each(['/device/', '/Device', '//device'])('leads from %s to the page', async (path) => {
    const { location } = await new Visitor(server.url).request(`${path}?user_code=BCDF`, { headers: HTML });
    expect(location).toBe(`${server.url}/device?user_code=BCDF`);
  });
});

describe('"Not you?"', () => {
  it("lets another user answer an app, without the app's hint", async () => {
    const [{ user, visitor }, other, client] = [
      await signedIn(),
      await server.addUser(),
      await server.addClient(),
    ];
    const login = await visitor.follow(
      await visitor.authorize(client.client_id, { login_hint: user.username }),
      'Not you?',
    );
    expect(login.$('#username').val()).toBe('');
    const consent = await visitor.onward(await visitor.submit(login, credentials(other)));
    const { code } = answerIn(await visitor.submit(consent, { decision: 'allow_all' }));
    const { access_token } = (await server.redeem(client, code)).body;
    expect((await server.check(access_token)).body.user_name).toBe(other.username);
  });

  it("keeps a device's code, as an expired session does", async () => {
    const client = await server.addClient({ authorized_grant_types: [DEVICE_GRANT] });
    const [{ body }, { visitor }, other] = [
      await server.beginDevice(client),
      await signedIn(),
      await server.addUser(),
    ];
    const login = await visitor.follow(
      await visitor.request(`/device?user_code=${body.user_code}`),
      'Not you?',
    );
    const question = await visitor.onward(await visitor.submit(login, credentials(other)));
    expect([question.$('.lead').text(), question.$('.user-code').text()]).toEqual([
      `Signed in as ${other.username}`,
      body.user_code,
    ]);
    await visitor.submit(await visitor.request('/logout'));
    const again = await visitor.onward(await visitor.submit(question, { decision: 'allow_all' }));
    expect(
      (await visitor.onward(await visitor.submit(again, credentials(other)))).$('.user-code').text(),
    ).toBe(body.user_code);
  });
});

describe('a forced step', () => {
  it('can be left, which ends it, and the next user reaches the app', async () => {
    const user = await server.addUser({ password_change_required: true });
    const [visitor, client] = [new Visitor(server.url), await server.addClient({ trusted: true })];
    const first = await visitor.onward(await visitor.authorize(client.client_id));
    const step = await visitor.onward(await visitor.submit(first, credentials(user)));
    const withOldCookie = await visitor.unheard();
    const login = await visitor.follow(step, 'Cancel and sign out');
    expect([login.$('[role=status]').text(), login.$('#problem').length]).toEqual([
      'You have been signed out.',
      0,
    ]);
    expect((await withOldCookie.request('/account/password')).status).toBe(302);
    const onward = await visitor.onward(await visitor.submit(login, credentials(await server.addUser())));
    expect(answerIn(onward).code).toEqual(expect.any(String));
  });

  it("ends on leaving it, though the browser has another user's session", async () => {
    const [{ visitor }, user] = [await signedIn(), await server.addUser({ password_change_required: true })];
    const login = await visitor.request('/login');
    const step = await visitor.onward(await visitor.submit(login, credentials(user)));
    const withOldCookie = await visitor.unheard();
    await visitor.follow(step, 'Cancel and sign out');
    expect(step.text).toContain(user.username);
    expect((await withOldCookie.request('/account/password')).text).not.toContain(user.username);
  });

  it('says so when it has taken too long', async () => {
    const user = await server.addUser();
    const { secret } = await enrol(server, user);
    const { visitor, page } = await afterPassword(server, user);
    travel(21 * 60);
    const login = await visitor.onward(await visitor.submit(page, { code: '123456' }));
    expect(login.$('#problem').text()).toMatch(/^Your sign-in was not finished in time/);
    const step = await visitor.onward(await visitor.submit(login, credentials(user)));
    await visitor.submit(step, { code: nextCode(secret) });
    // The Back button.
    expect((await visitor.request('/login/code')).location).toBe(`${server.url}/account`);
  });
});

it('changes no password whose repetition differs', async () => {
  const { user, visitor } = await signedIn();
  const form = await visitor.request('/account/password');
  for (const repeated_password of ['violet kettle harbor', '']) {
    const fields = {
      current_password: user.password,
      new_password: 'violet kettle harbour',
      repeated_password,
    };
    expect((await visitor.submit(form, fields)).$('#problem').text()).toBe(
      'The new password and its repetition differ.',
    );
  }
  expect(await isSignedIn(await new Visitor(server.url).signIn(user))).toBe(true);
});

it('tells a throttled user how long to wait', async () => {
  const [{ username }, visitor] = [await server.addUser(), new Visitor(server.url)];
  const guess = async (language = 'en') =>
    (
      await visitor.submit(
        await visitor.request('/login'),
        { username, password: 'no' },
        { 'accept-language': language },
      )
    )
      .$('#problem')
      .text();
  await guess();
  await guess();
  travel(5 * 60);
  expect([await guess(), await guess('zh')]).toEqual([
    'Too many failed attempts. You can try again in 10 minutes.',
    '失败次数过多，请在10分钟后再试。',
  ]);
});

it('does not say what is no longer true', async () => {
  const { visitor } = await signedIn();
  for (const path of ['/login?logout=1', '/account?done=factor_added'])
    expect([path, (await visitor.request(path)).$('[role=status]').length]).toEqual([path, 0]);
});

it('leads an admin to the console, and nobody else', async () => {
  const links = [];
  for (const authorities of [['PERENNIAL_ADMIN'], ['ROLE_USER']])
    links.push(
      (await (await signedIn({ authorities })).visitor.request('/account')).$('a[href="/console/"]').length,
    );
  expect(links).toEqual([1, 0]);
});
