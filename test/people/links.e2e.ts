import { isSignedIn } from '../account/authenticator';
import { snapshot } from '../support/database';
import { inParallel, travel } from '../support/helpers';
import { bearer, send } from '../support/http';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { Visitor } from '../support/visitor';
import { addWithEmail, choose, CHOSEN, enrol, linkFor, works } from './links';

const DAY = 86_400;

let server: TestServer;
let app;
beforeAll(async () => {
  server = await start();
  app = await server.addClient();
});

const invitee = () => addWithEmail(server, { password: undefined });
const read = async ({ username }) => (await server.admin('GET', `/users/${username}`)).body;
const patch = async ({ username }, fields: object) =>
  expect((await server.admin('PATCH', `/users/${username}`, fields)).status).toBe(200);

it('lets an invited user choose a password, once, whatever a scanner has fetched', async () => {
  const user = await invitee();
  const { body } = await server.admin('POST', `/users/${user.username}/link`);
  expect(Date.parse(body.expires_at) / 1000 - Date.now() / 1000).toBeCloseTo(7 * DAY, -3);
  expect(await read(user)).toMatchObject({ has_password: false, link_expires_at: body.expires_at });
  for (const method of ['GET', 'HEAD', 'GET']) {
    const { status, headers } = await send(body.url, { method });
    expect([status, headers.get('referrer-policy')]).toEqual([200, 'no-referrer']);
  }

  const { visitor, answer } = await choose(server, body.url);
  expect((await visitor.onward(answer)).text).toContain('Your password is set');
  expect((await server.login(app, { ...user, password: CHOSEN })).status).toBe(200);
  expect(await works(body.url)).toBe(false);
  // The admin has seen this link, so it proves no address.
  expect(await read(user)).toMatchObject({ has_password: true, link_expires_at: null });
  expect((await read(user)).attributes).toEqual({ email: user.email });
});

it('stores nothing that opens it', async () => {
  const secret = new URL(await linkFor(server, await invitee())).searchParams.get('token');
  const tables = { perennial_user_links: '*', perennial_audit: '*', perennial_events: '*' };
  expect(JSON.stringify(await snapshot(server.database, tables))).not.toContain(secret);
  for (const { id } of await server.database.query('SELECT id FROM perennial_user_links'))
    expect(await works(`${server.url}/login/link?token=${id}`)).toBe(false);
});

it('stays unspent after a password that is refused, and after a form from elsewhere', async () => {
  const user = await invitee();
  const url = await linkFor(server, user);
  const visitor = new Visitor(server.url);
  const page = await visitor.request(url);
  const problemWith = async (fields, headers?) => {
    const { status, $ } = await visitor.submit(page, fields, headers);
    return `${status} ${$('#problem').text()}`;
  };
  expect(await problemWith({ new_password: 'short' })).toMatch(/^400 .*at least 8/);
  expect(await problemWith({ new_password: user.username })).toMatch(/^400 .*common/);
  expect(await problemWith({ new_password: CHOSEN, repeated_password: '' })).toMatch(/^400 .*differ/);
  expect(await problemWith({ new_password: CHOSEN }, { 'sec-fetch-site': 'cross-site' })).toMatch(/^403/);
  expect((await visitor.submit(page, { new_password: CHOSEN })).status).toBe(303);
});

it('gives one of several browsers the account, on whichever instance', async () => {
  const [user, other] = [await invitee(), await start({ database: server.database })];
  const url = await linkFor(server, user);
  const browsers = await inParallel(6, async (index) => {
    const visitor = new Visitor([server, other][index % 2].url);
    return {
      visitor,
      page: await visitor.request(url.replace(server.url, '')),
      password: `${CHOSEN} ${index}`,
    };
  });
  const answers = await Promise.all(
    browsers.map(({ visitor, page, password }) => visitor.submit(page, { new_password: password })),
  );
  expect(answers.map(({ status }) => status).sort()).toEqual([303, 410, 410, 410, 410, 410]);
  const { password, visitor } = browsers[answers.findIndex(({ status }) => status === 303)];
  expect([(await server.login(app, { ...user, password })).status, await isSignedIn(visitor)]).toEqual([
    200,
    true,
  ]);
  await other.close();
});

it('signs in a browser that clicks twice, or whose first answer is lost', async () => {
  for (const isAtOnce of [true, false]) {
    const visitor = new Visitor(server.url);
    const page = await visitor.request(await linkFor(server, await invitee()));
    const first = (await visitor.unheard()).submit(page, { new_password: CHOSEN });
    if (!isAtOnce) await first;
    expect((await visitor.submit(page, { new_password: CHOSEN })).status).toBe(303);
    expect([(await first).status, await isSignedIn(visitor)]).toEqual([303, true]);
  }
});

it('ends the old password, sessions, tokens, the lock and a demand for a new password', async () => {
  const user = await server.addUser();
  const elsewhere = await new Visitor(server.url).signIn(user);
  const { access_token } = (await server.login(app, user)).body;
  await patch(user, { password_change_required: true });
  await inParallel(10, () => server.login(app, { ...user, password: 'wrong' }));
  const url = await linkFor(server, user);
  expect([(await server.login(app, user)).status, await isSignedIn(elsewhere)]).toEqual([429, true]);

  expect(await isSignedIn((await choose(server, url)).visitor)).toBe(true);
  expect([await isSignedIn(elsewhere), await server.isLive(access_token)]).toEqual([false, false]);
  expect((await server.login(app, user)).status).toBe(400);
  expect((await server.login(app, { ...user, password: CHOSEN })).status).toBe(200);
});

it('does not get round a second factor, nor a demand for one', async () => {
  const user = await server.addUser();
  const { recoveryCodes } = await enrol(server, user);
  const { visitor, answer } = await choose(server, await linkFor(server, user));
  expect([answer.location, await isSignedIn(visitor)]).toEqual([`${server.url}/login/code`, false]);
  await visitor.submit(await visitor.request(answer.location), { code: recoveryCodes[0] });
  expect(await isSignedIn(visitor)).toBe(true);

  const strict = await start({
    database: server.database,
    settings: { PERENNIAL_REQUIRE_SECOND_FACTOR: 'all' },
  });
  const invited = await choose(strict, await linkFor(strict, await invitee()));
  expect(invited.answer.location).toBe(`${strict.url}/account/totp`);
  expect(await isSignedIn(invited.visitor)).toBe(false);
  await strict.close();
});

it.each<[string, (user) => Promise<unknown> | void]>([
  ['a newer link', (user) => linkFor(server, user)],
  ['its time', () => travel(7 * DAY + 1)],
  ['an admin', (user) => server.admin('DELETE', `/users/${user.username}/link`)],
  ["an admin's new password", (user) => patch(user, { password: 'another' })],
  [
    "the user's new password",
    async (user) => {
      const visitor = await new Visitor(server.url).signIn(user);
      const fields = { current_password: user.password, new_password: 'another long phrase' };
      await visitor.submit(await visitor.request('/account/password'), fields);
    },
  ],
  [
    "an earlier release's new password",
    ({ username }) =>
      server.database.query("UPDATE perennial_users SET password_hash = '{noop}x' WHERE username = ?", [
        username,
      ]),
  ],
  [
    'disabling, even for a moment',
    (user) => patch(user, { enabled: false }).then(() => patch(user, { enabled: true })),
  ],
  ['another address', (user) => patch(user, { attributes: { email: 'right@example.test' } })],
  [
    'a user who is made again with the same sub',
    async (user) => {
      const { sub } = await read(user);
      const [{ password_hash }] = await server.database.query(
        'SELECT password_hash FROM perennial_users WHERE username = ?',
        [user.username],
      );
      await server.admin('DELETE', `/users/${user.username}`);
      await server.addUser({ username: user.username, sub, password: undefined, password_hash });
    },
  ],
])('is voided by %s, also on a page that is open', async (_, change) => {
  const user = await addWithEmail(server);
  const url = await linkFor(server, user);
  const visitor = new Visitor(server.url);
  const page = await visitor.request(url);
  await change(user);
  expect([await works(url), (await visitor.submit(page, { new_password: CHOSEN })).status]).toEqual([
    false,
    410,
  ]);
  expect((await server.login(app, { ...user, password: CHOSEN })).status).toBe(400);
});

it('follows its user to a new name, and not the name to a new user', async () => {
  const user = await invitee();
  const url = await linkFor(server, user);
  await patch(user, { username: `<b>${user.username}` });
  const successor = await server.addUser({ username: user.username, password: undefined });
  expect((await new Visitor(server.url).request(url)).$('.lead').text()).toContain(`<b>${user.username}`);
  await choose(server, url);
  expect((await read(successor)).has_password).toBe(false);
  expect((await server.login(app, { username: `<b>${user.username}`, password: CHOSEN })).status).toBe(200);
});

it('leads a narrow admin to no admin, not even one who is promoted later', async () => {
  const token = (await server.token(await server.addClient({ scope: ['perennial:users'] }))).body
    .access_token;
  const ask = ({ username }, method = 'POST') =>
    send(`${server.url}/admin/users/${username}/link`, { method, headers: bearer(token) });
  const [user, trusted] = [await invitee(), await invitee()];
  const urls = [(await ask(user)).body.url, await linkFor(server, trusted)];
  expect(await works(urls[0])).toBe(true);
  for (const each of [user, trusted]) await patch(each, { authorities: ['PERENNIAL_CLIENTS'] });
  expect([await works(urls[0]), await works(urls[1])]).toEqual([false, true]);
  await patch(user, { authorities: [] });
  expect(await works(urls[0])).toBe(false);
  expect([(await ask(trusted)).status, (await ask(trusted, 'DELETE')).status]).toEqual([403, 403]);
});

it('says why there can be none', async () => {
  const [user, disabled] = [await invitee(), await server.addUser({ enabled: false })];
  const refusal = async (username: string, request?: object) => {
    const { status, detail } = (await server.admin('POST', `/users/${username}/link`, request)).body;
    return `${status} ${detail}`;
  };
  expect(await refusal('nobody')).toMatch(/^404/);
  expect(await refusal(disabled.username)).toBe('409 This user is disabled');
  expect(await refusal(user.username, { send: true })).toMatch(/^409 .*PERENNIAL_SMTP_URL/);
  expect(await refusal(user.username, { expires_in: 31 * DAY })).toMatch(/^400 .*expires_in/);
});

it('offers no "Forgot password?" without mail, and queues no notice', async () => {
  const visitor = new Visitor(server.url);
  expect((await visitor.request('/login')).text).not.toContain('forgot');
  expect((await visitor.request('/login/forgot')).status).toBe(404);
  await patch(await addWithEmail(server), { password: 'another' });
  expect(await server.database.query('SELECT kind FROM perennial_outbox')).toEqual([]);
});
