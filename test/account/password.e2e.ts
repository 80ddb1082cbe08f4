import { addApp, Journey, logoutReceiver } from '../openid/provider';
import { eventually } from '../support/helpers';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { Visitor } from '../support/visitor';
import { afterPassword, enrol, isSignedIn, nextCode } from './authenticator';

const NEW = 'violet kettle harbour';

let server: TestServer;
beforeAll(async () => {
  server = await start();
});

const signIn = (user) => new Visitor(server.url).signIn(user);
const change = async (visitor, current_password, new_password, more = {}) =>
  visitor.submit(await visitor.request('/account/password'), { current_password, new_password, ...more });

it('changes a password, and signs out every other browser and app', async () => {
  const [user, client] = [await server.addUser(), await server.addClient()];
  const [visitor, other, neighbour] = [
    await signIn(user),
    await signIn(user),
    await signIn(await server.addUser()),
  ];
  const { body: tokens } = await server.login(client, user);
  const stolen = new Visitor(server.url);
  for (const cookie of await visitor.jar.getCookies(server.url))
    await stolen.jar.setCookie(cookie.clone(), server.url);

  expect(
    (await visitor.request((await change(visitor, user.password, NEW)).location)).$('[role=status]').text(),
  ).toMatch(/has been changed/);
  expect(await Promise.all([visitor, other, stolen, neighbour].map(isSignedIn))).toEqual([
    true,
    false,
    false,
    true,
  ]);
  expect([
    await server.isLive(tokens.access_token),
    (await server.refresh(client, tokens.refresh_token)).status,
    (await server.login(client, user)).status,
    (await server.login(client, { ...user, password: NEW })).status,
  ]).toEqual([false, 400, 400, 200]);
});

it.each([
  ['seven77', /at least 8/],
  ['七个汉字的密码', /at least 8/],
  ['密'.repeat(25), /too long/],
  ['correct\0horse', /NUL/],
  ['correct horse', /must differ/],
  ...[
    'Password123',
    'iloveyou',
    '11111111',
    '87654321',
    '12341234',
    '11223344',
    'woaini1314',
    'ＰＡＳＳＷＯＲＤ',
    'annabel.lee',
  ].map((each): [string, RegExp] => [each, /most common/]),
])('refuses %s', async (password, problem) => {
  const user = await server.addUser(password === 'annabel.lee' ? { username: 'Annabel.Lee' } : {});
  const { status, $ } = await change(await signIn(user), user.password, password);
  expect([status, $('#problem').text(), (await afterPassword(server, user)).path]).toEqual([
    400,
    expect.stringMatching(problem),
    '/account',
  ]);
});

it('takes the longest password that nearly is a repeat', async () => {
  const user = await server.addUser();
  expect((await change(await signIn(user), user.password, `${'a'.repeat(70)}bc`)).status).toBe(303);
});

it('needs the current password and its own form, and throttles guesses', async () => {
  const user = await server.addUser();
  const visitor = await signIn(user);
  const statuses = [(await change(visitor, user.password, NEW, { _csrf: 'forged' })).status];
  for (let guess = 0; guess < 11; guess++) statuses.push((await change(visitor, 'wrong', NEW)).status);
  expect(statuses).toEqual([403, ...Array(10).fill(400), 429]);
});

it('demands a change at the next login, after the code and before the app', async () => {
  const [user, app, direct] = [
    await server.addUser(),
    await addApp(server, { trusted: true }),
    await server.addClient(),
  ];
  const { secret } = await enrol(server, user);
  await server.admin('PATCH', `/users/${user.username}`, { password_change_required: true });
  const journey = new Journey(server, app, user);
  const follow = async (visit) => journey.request(visit.location);
  const codePage = await follow(
    await journey.submit(await follow(await journey.start()), {
      username: user.username,
      password: user.password,
    }),
  );
  expect((await journey.request('/account/password')).status).toBe(302);
  const page = await follow(await journey.submit(codePage, { code: nextCode(secret) }));
  expect(await isSignedIn(journey)).toBe(false);
  const back = await journey.submit(page, { current_password: user.password, new_password: NEW });
  expect(await journey.follow(back)).toMatchObject({ code: expect.any(String), state: 'the state' });
  expect((await server.admin('GET', `/users/${user.username}`)).body.password_change_required).toBe(false);
  const fresh = await server.addUser({ password_change_required: true });
  expect((await server.login(direct, fresh)).body.error_description).toMatch(/has to change their password/);
});

it("lists a user's browsers, ends each of their own, and tells its apps", async () => {
  const [user, receiver] = [await server.addUser(), await logoutReceiver()];
  const phone = new Journey(server, await addApp(server, { backchannel_logout_uri: receiver.uri }), user);
  const agent =
    'Mozilla/5.0 (iPhone; CPU iPhone OS 17_0 like Mac OS X) AppleWebKit/605.1.15 (KHTML, like Gecko) Version/17.0 Mobile/15E148 Safari/604.1';
  await phone.submit(
    await phone.request('/login'),
    { username: user.username, password: user.password },
    { 'user-agent': agent },
  );
  await phone.login();
  const [visitor, third, neighbour] = [
    await signIn(user),
    await signIn(user),
    await signIn(await server.addUser()),
  ];
  const { $ } = await visitor.request('/account');
  const row = $('#sessions > div:contains("Safari · iOS")');
  expect([$('#sessions > div').length, $('#sessions > div').first().text(), row.text()]).toEqual([
    3,
    expect.stringContaining('This browser'),
    expect.stringContaining('127.0.0.1'),
  ]);

  const end = async (by, session) => {
    const page = await by.request('/account/password');
    await by.request('/account', {
      method: 'POST',
      body: new URLSearchParams({ _csrf: page.$('[name=_csrf]').val(), session }),
    });
    return Promise.all([visitor, phone, third].map(isSignedIn));
  };
  const id = row.find('[name=session]').val();
  expect([await end(neighbour, id), await end(visitor, id), await end(visitor, 'others')]).toEqual([
    [true, true, true],
    [true, false, true],
    [true, false, false],
  ]);
  await eventually(() => expect(receiver.calls).toHaveLength(1));
});
