import { TOTP } from 'otpauth';
import { PasskeyAccess } from '@perennial/domain/access';
import { recoveryCodesOn, secretOn } from '../account/authenticator';
import { addApp } from '../openid/provider';
import { addWithEmail, choose, CHOSEN, enrol, forget, linkFor, works } from '../people/links';
import { linkIn, mailbox } from '../people/mailbox';
import { inParallel, travel } from '../support/helpers';
import { createServableDatabase } from '../support/migrated-database';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { answerIn, pkce, Visitor } from '../support/visitor';
import type { Visit } from '../support/visitor';
import { addUpstream, company, travelOn } from '../upstreams/provider';
import { addPasskey, answerTo, Key, sending, signInBy, touch } from './authenticator';

const LOCALHOST = { HOST: 'localhost' };
let server: TestServer;
let box: Awaited<ReturnType<typeof mailbox>>;

beforeAll(async () => {
  box = await mailbox();
  server = await start({ settings: { ...LOCALHOST, ...box.settings } });
});

const newBrowser = (at = server) => new Visitor(at.url);
const pathOf = ({ location, status }: Visit) => (location ? new URL(location).pathname : status);
const problemOn = ({ $ }: Visit) => $('#problem').text();
const view = async ({ username }) => (await server.admin('GET', `/users/${username}`)).body;
const methodsOf = async ({ username }) =>
  (await server.admin('GET', `/users/${username}/sessions`)).body.items[0].methods;

async function withPasskey(key = new Key(), at = server, known?) {
  const user = known ?? (await addWithEmail(at));
  const browser = await newBrowser(at).signIn(user);
  const codes = recoveryCodesOn(await addPasskey(browser, key, { current_password: user.password }));
  expect(codes).toHaveLength(10);
  return { user, browser, key, codes };
}

async function invited(fields = {}, at = server) {
  const [user, browser, key] = [
    await addWithEmail(at, { ...fields, password: undefined }),
    newBrowser(at),
    new Key(),
  ];
  const url = await linkFor(at, user);
  const codes = recoveryCodesOn(await touch(browser, await browser.request(url), key));
  expect(codes).toHaveLength(10);
  return { user, browser, key, codes, url };
}

async function secondStep({ username, password }, at = server) {
  const browser = newBrowser(at);
  const answer = await browser.submit(await browser.request('/login'), { username, password });
  expect(pathOf(answer)).toBe('/login/code');
  return { browser, page: await browser.request(answer.location) };
}

async function change(browser: Visitor, form: string, fields = {}) {
  const list = await browser.request('/account/passkeys');
  return sending(browser, await browser.request(list.$('.passkey a').attr('href')), form, fields)();
}

it('leaves the login page alone until somebody has a passkey, and where none can work', async () => {
  const own = await start({ settings: LOCALHOST });
  const byAddress = await start({ database: own.database });
  const look = async (at: TestServer) => {
    const { text, headers } = await newBrowser(at).request('/login');
    return [text.replace(/name="_csrf" value="[^"]*"/, ''), headers.get('content-security-policy')];
  };
  const plain = await look(own);
  expect(plain.join()).not.toMatch(/script|webauthn|passkey/);
  const { user, codes } = await withPasskey(new Key(), own);
  expect((await look(own)).join()).toMatch(/username webauthn.*script-src 'sha256-/s);
  expect(await look(byAddress)).toEqual(plain);

  // Under another host the factor stays on.
  const { browser, page } = await secondStep(user, byAddress);
  expect([page.$('script').length, page.$('.notice').text()]).toEqual([
    0,
    expect.stringMatching(/recovery code/),
  ]);
  expect(pathOf(await browser.submit(page, { code: codes[0] }))).toBe('/account');
  expect((await browser.request('/account/passkeys')).$('.passkey').text()).toMatch(/No longer works/);
});

it('signs in alone or as the second step, and makes the password too little', async () => {
  const user = await addWithEmail(server);
  const earlier = await newBrowser().signIn(user);
  const { key } = await withPasskey(new Key({ isSynced: true }), server, user);
  expect(pathOf(await earlier.request('/account'))).toBe('/login');
  expect((await server.login(await server.addClient(), user)).body.error_description).toMatch(
    /second factor/,
  );
  expect((await box.mail(user.email)).subject).toMatch(/passkey has been added/);
  expect(pathOf(await signInBy(newBrowser(), key))).toBe('/account');
  expect(await methodsOf(user)).toEqual(['swk', 'mfa']);

  const { browser, page } = await secondStep(user);
  expect(problemOn(await touch(browser, page, (await withPasskey()).key))).toMatch(/not accepted/);
  expect(problemOn(await browser.submit(page, { code: '123456' }))).toMatch(/code is wrong/);
  expect(pathOf(await touch(browser, page, key))).toBe('/account');
  expect(await methodsOf(user)).toEqual(['pwd', 'swk', 'mfa']);
  expect(await view(user)).toMatchObject({
    second_factor: true,
    passkeys: [{ name: 'Passkey', works: true, signs_in_alone: true, last_used_at: expect.any(String) }],
  });
});

it.each([
  ['now', true, false],
  ['when it was made', false, true],
])('takes one that has not verified its user %s as a second step only', async (_, before, after) => {
  const { user, key } = await withPasskey(new Key({ verifies: before }));
  key.verifies = after;
  expect(problemOn(await signInBy(newBrowser(), key))).toMatch(/has not checked a PIN/);
  const { browser, page } = await secondStep(user);
  expect(pathOf(await touch(browser, page, key))).toBe('/account');
});

it('takes a challenge once, on any instance, from its own browser and in time', async () => {
  const { key } = await withPasskey(new Key({ isSynced: true }));
  const second = await start({
    database: server.database,
    settings: { PERENNIAL_ISSUER: server.url, ...LOCALHOST },
  });
  const [browser, other] = [newBrowser(), newBrowser()];
  const send = async (from: Visitor, credential: string) =>
    sending(from, await from.request('/login'), '[data-options]', { credential })();
  const page = await browser.request('/login');
  const spent = await server.database.count('perennial_spent_challenges');
  const [credential, late] = [await answerTo(browser, page, key), await answerTo(browser, page, key)];
  expect(problemOn(await send(other, credential))).toMatch(/too long/);
  expect(await server.database.count('perennial_spent_challenges')).toBe(spent);

  const copies = [await browser.unheard(), new Visitor(second.url, await browser.jar.clone())];
  const answers = await inParallel(2, (index) => send(copies[index], credential));
  expect(answers.map(({ status }) => status).sort()).toEqual([303, 401]);
  travel(601);
  expect(problemOn(await send(browser, late))).toMatch(/too long/);
});

it('refuses a copy, another origin, another key and nonsense', async () => {
  const { key } = await withPasskey(new Key({ counter: 5 }));
  const browser = newBrowser();
  key.counter = 2;
  expect(problemOn(await signInBy(browser, key))).toMatch(/copied/);
  Object.assign(key, { counter: 9, origin: 'https://elsewhere.test' });
  for (const wrong of [key, new Key({ id: key.id, counter: 99 })])
    expect(problemOn(await signInBy(browser, wrong))).toMatch(/could not be verified/);
  const page = await browser.request('/login');
  const madeUp = key.answer({ rpId: 'localhost' }, 'AAAA', server.url);
  for (const credential of ['', '{', 'null', '{"id":"a","response":{"clientDataJSON":1}}', madeUp])
    expect((await sending(browser, page, '[data-options]', { credential })()).status).toBe(401);
});

it('changes no factor for a cookie and the password alone', async () => {
  const { user, browser } = await withPasskey();
  const current_password = user.password;
  expect(problemOn(await addPasskey(browser, new Key(), { current_password: 'wrong' }))).toMatch(
    /password is wrong/,
  );
  const list = await browser.request('/account/passkeys');
  const removal = await browser.request(list.$('.passkey a').attr('href'));
  const pending = (await secondStep(user)).browser;
  expect(pathOf(await pending.request('/account/passkeys'))).toBe('/login');
  const withApp = await server.addUser();
  const { visitor, recoveryCodes } = await enrol(server, withApp);
  const fields = { current_password: withApp.password };
  const renewal = await visitor.request('/account/passkeys?codes=1');
  expect(problemOn(await sending(visitor, renewal, '#change', fields)())).toMatch(/needs a code/);
  expect(problemOn(await addPasskey(visitor, new Key(), fields))).toMatch(/needs a code/);

  travel(21 * 60);
  expect(pathOf(await touch(browser, list, new Key(), { current_password }))).toBe('/login');
  expect(pathOf(await sending(browser, removal, '#change', { current_password })())).toBe('/login');
  expect(pathOf(await browser.request('/account/totp'))).toBe('/login');
  expect((await view(user)).passkeys).toHaveLength(1);
  expect(pathOf(await addPasskey(visitor, new Key(), { ...fields, code: recoveryCodes[0] }))).toBe(
    '/account',
  );
});

it('keeps the rest when an app or a passkey goes, and nothing after the last', async () => {
  const { user, browser, key } = await withPasskey();
  const current_password = user.password;
  for (const path of ['/account/totp', '/account/totp/new-phone']) {
    const page = await browser.request(path);
    const code = new TOTP({ secret: secretOn(page) }).generate();
    expect(recoveryCodesOn(await browser.submit(page, { code, current_password }))).toHaveLength(10);
  }
  const off = await browser.submit(await browser.request('/account/totp'), {
    action: 'remove',
    current_password,
  });
  expect((await browser.onward(off)).text).toMatch(/passkeys and recovery codes remain/);
  const renewal = await browser.request('/account/passkeys?codes=1');
  expect(recoveryCodesOn(await sending(browser, renewal, '#change', { current_password })())).toHaveLength(
    10,
  );

  const alone = newBrowser();
  await signInBy(alone, key);
  expect(pathOf(await change(alone, '#change', { current_password }))).toBe('/account');
  expect([await methodsOf(user), pathOf(await browser.request('/account'))]).toEqual([['pwd'], '/login']);
  expect(await view(user)).toMatchObject({ second_factor: false, passkeys: [], recovery_codes_left: null });
  expect(problemOn(await signInBy(newBrowser(), key))).toMatch(/not accepted/);
});

it('has names that stay text, each key once, and twenty at most', async () => {
  const { user, browser, key } = await withPasskey();
  const [fields, name] = [{ current_password: user.password }, '<i>钥匙 "🔑"'];
  expect(problemOn(await change(browser, '#rename', { name: 'x'.repeat(65) }))).toMatch(/at most 64/);
  expect((await browser.onward(await change(browser, '#rename', { name }))).$('.passkey b').text()).toBe(
    name,
  );
  expect(problemOn(await addPasskey(browser, key, fields))).toMatch(/added already/);
  const { id } = (await server.database.query('SELECT id FROM perennial_passkeys WHERE name = ?', [name]))[0];
  const other = await withPasskey();
  expect(problemOn(await change(other.browser, '#rename', { id, name: 'mine' }))).toMatch(/removed already/);

  const columns = 'factor_id, name, subject, host_id, user_handle, credential_id, transports, created_at';
  for (let count = 1; count < 19; count++)
    await server.database.query(
      `INSERT INTO perennial_passkeys (id, ${columns}) SELECT 'copy ${count}', ${columns} FROM perennial_passkeys WHERE id = ?`,
      [id],
    );
  const last = new Key();
  expect([pathOf(await addPasskey(browser, last, fields)), last.handle]).toEqual(['/account', key.handle]);
  expect((await browser.request('/account/passkeys')).$('form')).toHaveLength(0);
  const body = {
    ...fields,
    credential: await answerTo(browser, await other.browser.request('/account/passkeys'), new Key()),
  };
  const page = await browser.request('/account/passkeys?codes=1');
  expect(problemOn(await sending(browser, page, '#change', { ...body, codes: '' })())).toMatch(/limit/);
});

it('meets a demand for a second factor, and is then not removed', async () => {
  const settings = { ...LOCALHOST, PERENNIAL_REQUIRE_SECOND_FACTOR: 'all' };
  const strict = await start({ database: server.database, settings });
  const user = await server.addUser();
  const browser = await newBrowser(strict).signIn(user);
  const page = await browser.follow(await browser.request('/account/totp'), 'Set up a passkey instead');
  const fields = { current_password: user.password };
  expect(recoveryCodesOn(await touch(browser, page, new Key(), fields))).toHaveLength(10);
  expect(await methodsOf(user)).toEqual(['pwd', 'hwk', 'mfa']);
  expect(problemOn(await change(browser, '#change', fields))).toMatch(/needs a second step/);
});

it('does not pass to the next holder of a name in a table without sub', async () => {
  const database = await createServableDatabase();
  await database.script('CREATE TABLE staff (name VARCHAR(50), password VARCHAR(50), enabled INT)');
  await database.query("INSERT INTO staff VALUES ('ann', '{noop}first', 1)");
  const PERENNIAL_USER_QUERY = 'SELECT name, password, enabled FROM staff WHERE name = ?';
  const own = await start({ database, settings: { ...LOCALHOST, PERENNIAL_USER_QUERY } });
  const { key } = await withPasskey(new Key(), own, { username: 'ann', password: 'first' });
  expect(pathOf(await signInBy(newBrowser(own), key))).toBe('/account');
  await database.query("UPDATE staff SET password = '{noop}second'");
  expect(pathOf(await signInBy(newBrowser(own), key))).toBe(401);
  const { browser, page } = await secondStep({ username: 'ann', password: 'second' }, own);
  expect(pathOf(await touch(browser, page, key))).toBe('/account');
  expect(pathOf(await signInBy(newBrowser(own), key))).toBe('/account');
});

it('is a second step only where the source gives neither a sub nor a hash', async () => {
  const kim = { username: 'kim', authorities: [], enabled: true };
  const userSource = { findUser: async () => kim, verifyPassword: async (_, typed) => typed === 'first' };
  const own = await start({ userSource, settings: LOCALHOST });
  const user = { username: 'kim', password: 'first' };
  const { key } = await withPasskey(new Key(), own, user);
  const { browser, page } = await secondStep(user, own);
  expect(pathOf(await touch(browser, page, key))).toBe('/account');
  expect(problemOn(await signInBy(newBrowser(own), key))).toMatch(/with your password/);

  Object.assign(kim, { attributes: { sub: '1' } });
  const later = await secondStep(user, own);
  await touch(later.browser, later.page, key);
  expect(pathOf(await signInBy(newBrowser(own), key))).toBe('/account');
});

it("signs in alone again once it has followed an admin's new password, also under a new name", async () => {
  const { user, key } = await withPasskey();
  const renewed = { username: `${user.username}2`, password: 'after a leak' };
  await server.admin('PATCH', `/users/${user.username}`, renewed);
  expect(problemOn(await signInBy(newBrowser(), key))).toMatch(/with your password/);
  expect((await view(renewed)).passkeys).toMatchObject([{ works: true, signs_in_alone: false }]);
  const { browser, page } = await secondStep(renewed);
  expect(pathOf(await touch(browser, page, key))).toBe('/account');
  expect(pathOf(await signInBy(newBrowser(), key))).toBe('/account');
});

it('signs in alone after a temporary password has been replaced', async () => {
  const { user, key } = await withPasskey();
  const temporary = { password: 'for one login', password_change_required: true };
  await server.admin('PATCH', `/users/${user.username}`, temporary);
  const { browser, page } = await secondStep({ ...user, ...temporary });
  const form = await browser.request((await touch(browser, page, key)).location);
  const fields = { current_password: temporary.password, new_password: CHOSEN, repeated_password: CHOSEN };
  expect(pathOf(await browser.submit(form, fields))).toBe('/account');
  expect(pathOf(await signInBy(newBrowser(), key))).toBe('/account');
});

it.each(['spend', 'after'] as const)('does not undo a reset that comes just before %s', async (step) => {
  const { user, key } = await withPasskey();
  const { browser, page } = await secondStep(user);
  const real: any = PasskeyAccess.prototype[step];
  jest.spyOn(PasskeyAccess.prototype, step).mockImplementationOnce(async function (...given) {
    await server.admin('PATCH', `/users/${user.username}`, { password: 'after a leak' });
    return real.apply(this, given);
  });
  await touch(browser, page, key);
  expect(pathOf(await browser.request('/account'))).toBe('/login');
  expect(problemOn(await signInBy(newBrowser(), key))).toMatch(/with your password/);
});

it('follows a provider, and signs in alone only while that vouches', async () => {
  const [corp, key] = [await company(), new Key()];
  const upstream = await addUpstream(server, { issuer: corp.issuer, allowed_domains: ['corp.test'] });
  const person = corp.hire({ preferred_username: 'ann.lee' });
  expect(
    recoveryCodesOn(await addPasskey((await corp.signIn(server, upstream, person)).visitor, key)),
  ).toHaveLength(10);
  const { visitor, last } = await corp.signIn(server, upstream, person);
  expect(pathOf(await touch(visitor, last, key))).toBe('/account');
  const [, username] = /Signed in as (\S+)/.exec((await visitor.request('/account')).$('.lead').text());
  expect(await methodsOf({ username })).toEqual(['fed', 'hwk', 'mfa']);
  expect(pathOf(await signInBy(newBrowser(), key))).toBe('/account');
  travel(400 * 86_400);
  expect(problemOn(await signInBy(newBrowser(), key))).toMatch(/with the provider/);
});

it("does not make a provider's old login a new one", async () => {
  const [corp, key] = [await company(), new Key({ verifies: false })];
  const upstream = await addUpstream(server, { issuer: corp.issuer, allowed_domains: ['corp.test'] });
  const [person, app] = [corp.hire(), await addApp(server, { autoapprove: true })];
  const { visitor } = await corp.signIn(server, upstream, person);
  await addPasskey(visitor, key);
  travel(3600);
  const { location } = await visitor.navigate(
    `${server.url}/oauth/authorize?response_type=code&client_id=${app.client_id}&scope=openid&prompt=login`,
  );
  await touch(visitor, (await corp.signIn(server, upstream, person, visitor)).last, key);
  const carried = Buffer.from(new URL(location).searchParams.get('next'), 'base64url').toString();
  expect(answerIn(await visitor.request(`/oauth/authorize?${carried}`)).error).toBe('login_required');
});

describe('in place of a password', () => {
  it('spends the invitation, and is kept as the last way in', async () => {
    const { user, browser, key, url } = await invited();
    expect([await works(url), await methodsOf(user)]).toEqual([false, ['hwk', 'mfa']]);
    expect(problemOn(await change(browser, '#change'))).toMatch(/your last/);
    expect(pathOf(await addPasskey(browser, new Key()))).toBe('/account');
    expect(pathOf(await change(browser, '#change'))).toBe('/account');
    expect(pathOf(await signInBy(newBrowser(), key))).toBe(401);
  });

  it.each([
    ['the passkey, then the link', [0, 1], /only way to sign in/],
    ['the link, then the passkey', [1, 0], /your last/],
  ])('leaves a way in to whoever removes %s', async (_, [first, second], refusal) => {
    const { browser, key } = await invited();
    const press = async (visitor, button, { id }) =>
      visitor.submit(await visitor.request('/account/upstreams'), { [button]: id });
    const link = async () => {
      const corp = await company();
      const upstream = await addUpstream(server, { issuer: corp.issuer, allowed_domains: ['corp.test'] });
      corp.typing = corp.hire();
      await travelOn(browser, await press(browser, 'link', upstream));
      return { corp, upstream };
    };
    const [{ upstream: deleted }, { corp, upstream }] = [await link(), await link()];
    await server.admin('DELETE', `/upstreams/${deleted.id}`);
    const elsewhere = { issuer: 'https://sso.elsewhere.test', client_secret: 'another' };
    await server.admin('PATCH', `/upstreams/${(await link()).upstream.id}`, elsewhere);
    const { visitor, last } = await corp.signIn(server, upstream, corp.typing);
    await touch(visitor, last, key);
    const removals = [() => change(visitor, '#change'), () => press(visitor, 'unlink', upstream)];
    expect(pathOf(await removals[first]())).toBe('/account');
    expect(problemOn(await removals[second]())).toMatch(refusal);
  });

  it('has to verify its user, and is not set up by a link to somebody with a password or a factor', async () => {
    const browser = newBrowser();
    const url = await linkFor(server, await server.addUser({ password: undefined }));
    const page = await browser.request(url);
    expect(problemOn(await touch(browser, page, new Key({ verifies: false })))).toMatch(/by itself/);
    expect(await works(url)).toBe(true);
    for (const user of [await server.addUser(), (await invited()).user]) {
      const token = new URL(await linkFor(server, user)).searchParams.get('token');
      const refusal = await touch(browser, page, new Key(), { token });
      expect([problemOn(refusal), refusal.$('script').length]).toEqual([
        expect.stringMatching(/cannot set up/),
        0,
      ]);
    }
  });

  it('is not set up by a link to somebody whom a provider has made', async () => {
    const corp = await company();
    const upstream = await addUpstream(server, { issuer: corp.issuer, allowed_domains: ['corp.test'] });
    const { last } = await corp.signIn(server, upstream, corp.hire());
    const url = await linkFor(server, { username: last.$('.lead').text().split(' ').at(-1) });
    const page = await newBrowser().request(url);
    expect([page.status, page.$('script').length]).toEqual([200, 0]);
  });

  it('is still asked for after "Forgot password?"', async () => {
    const user = await addWithEmail(server, { password: undefined });
    await linkFor(server, user, { send: true });
    const browser = newBrowser();
    const [code] = recoveryCodesOn(
      await touch(browser, await browser.request(linkIn(await box.mail(user.email))), new Key()),
    );
    await box.mail(user.email, 2);
    await forget(server, user.username);
    const { visitor, answer } = await choose(server, linkIn(await box.mail(user.email, 3)), CHOSEN);
    expect([pathOf(answer), pathOf(await visitor.request('/account'))]).toEqual(['/login/code', '/login']);
    expect(pathOf(await visitor.submit(await visitor.request(answer.location), { code }))).toBe('/account');
  });

  it('is not invited again, and is told of a new address', async () => {
    const { user } = await invited();
    const waiting = await server.addUser({ password: undefined });
    const { body } = await server.admin('POST', '/users/links?links=json');
    const names = body.items.map(({ username }) => username);
    expect([waiting, user].map(({ username }) => names.includes(username))).toEqual([true, false]);
    await box.mail(user.email);
    await server.admin('PATCH', `/users/${user.username}`, { attributes: { email: 'new@example.test' } });
    expect((await box.mail(user.email, 2)).subject).toMatch(/address has been changed/);
  });

  it('counts for the last admin', async () => {
    const stdout = jest.spyOn(process.stdout, 'write').mockReturnValue(true);
    const own = await start({ settings: { ...LOCALHOST, PERENNIAL_CONSOLE: 'true' } }).finally(() =>
      stdout.mockRestore(),
    );
    await own.admin('DELETE', '/users/console-admin');
    const admin = { authorities: ['PERENNIAL_ADMIN'] };
    const { user, browser } = await invited(admin, own);
    const [client_id, { code_verifier, challenge }] = ['perennial-console', pkce()];
    const { code } = await browser.approve(client_id, challenge);
    const { access_token } = (await own.redeem({ client_id }, code, { code_verifier })).body;
    const remove = async (path = '') =>
      (
        await browser.request(`/admin/users/${user.username}${path}`, {
          method: 'DELETE',
          headers: { authorization: `Bearer ${access_token}` },
        })
      ).status;
    expect([await remove(), await remove('/second-factor')]).toEqual([409, 409]);
    await invited(admin, own);
    expect(await remove()).toBe(204);
    expect(await own.database.count('perennial_passkeys')).toBe(1);
  });
});
