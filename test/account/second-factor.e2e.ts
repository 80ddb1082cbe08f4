import { addApp, Journey, verified } from '../openid/provider';
import { inParallel, travel } from '../support/helpers';
import { cli } from '../support/process';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { answerIn, Visitor } from '../support/visitor';
import {
  afterPassword,
  codeOf,
  enrol,
  isSignedIn,
  nextCode,
  recoveryCodesOn,
  secretOn,
} from './authenticator';

const byName = async (request) =>
  request.issue({ username: request.parameters.get('name'), authorities: [] });
const grants = [
  { type: 'sms', exchange: byName },
  { type: 'passkey', exchange: byName, satisfiesSecondFactor: true },
];

let server: TestServer;
beforeAll(async () => {
  server = await start({ grants });
});

async function setUp(at = server) {
  const user = await at.addUser();
  return { user, ...(await enrol(at, user)) };
}

async function statusOf(user, code: string, at = server) {
  const { visitor, page } = await afterPassword(at, user);
  const { status } = await visitor.submit(page, { code });
  expect(await isSignedIn(visitor)).toBe(status === 303);
  return status;
}

it('enrols only with a code and the password, and signs other browsers out', async () => {
  const user = await server.addUser();
  const [visitor, other] = [
    await new Visitor(server.url).signIn(user),
    await new Visitor(server.url).signIn(user),
  ];
  const page = await visitor.request('/account/totp');
  const secret = secretOn(page);
  expect([
    secretOn(await visitor.request('/account/totp')),
    secretOn(await other.request('/account/totp')) === secret,
  ]).toEqual([secret, false]);
  const right = { code: codeOf(secret), current_password: user.password };
  const statuses = [];
  for (const wrong of [{ code: codeOf(secret, 300) }, { current_password: 'wrong' }, { _csrf: 'forged' }])
    statuses.push((await visitor.submit(page, { ...right, ...wrong })).status);
  expect([statuses, (await server.admin('GET', `/users/${user.username}`)).body.second_factor]).toEqual([
    [400, 400, 403],
    false,
  ]);

  const [recoveryCode] = recoveryCodesOn(await visitor.submit(page, right));
  expect([
    await isSignedIn(visitor),
    await isSignedIn(other),
    (await visitor.request('/account/totp')).text.includes(secret),
  ]).toEqual([true, false, false]);
  const stored = JSON.stringify(
    await Promise.all(
      ['second_factors', 'recovery_codes', 'enrolments'].map((name) =>
        server.database.query(`SELECT * FROM perennial_${name}`),
      ),
    ),
  );
  for (const text of [secret, recoveryCode, recoveryCode.replaceAll('-', '').toUpperCase()])
    expect(stored).not.toContain(text);
});

it('gives no session until the code is given, and then says so in the ID token', async () => {
  const [{ user, secret }, app] = [await setUp(), await addApp(server, { trusted: true })];
  const journey = new Journey(server, app, user);
  const login = await journey.request((await journey.start()).location);
  const page = await journey.request(
    (await journey.submit(login, { username: user.username, password: user.password })).location,
  );
  for (const path of [
    '/account',
    '/account/totp',
    '/account/password',
    '/device',
    `/oauth/authorize?response_type=code&client_id=${app.client_id}`,
  ])
    expect((await journey.request(path)).location).toContain('/login');
  const back = await journey.submit(page, { code: nextCode(secret).replace(/.../, '$& ') });
  const { body } = await server.redeem(app, answerIn(await journey.request(back.location)).code, {
    redirect_uri: app.web_server_redirect_uri[0],
  });
  const refreshed = (await server.refresh(app, body.refresh_token)).body;
  for (const { id_token } of [body, refreshed])
    expect((await verified(server, app, id_token)).amr).toEqual(['pwd', 'otp', 'mfa']);
  const essential = JSON.stringify({ id_token: { acr: { essential: true, value: '2' } } });
  const [first, second] = [
    await journey.login({ acr_values: '1 2' }),
    await journey.login({ claims: essential }),
  ];
  const renewed = await verified(
    server,
    app,
    (await server.refresh(app, second.refresh_token)).body.id_token,
  );
  expect([first.claims.acr, second.claims.acr, renewed.acr]).toEqual(['1', '2', '2']);
  expect((await new Journey(server, app, await server.addUser()).login()).claims.amr).toEqual(['pwd']);
});

it('takes a code once across instances, and none that is far off', async () => {
  const second = await start({ database: server.database });
  const { user, secret, code: first, recoveryCodes } = await setUp();
  expect([await statusOf(user, first), await statusOf(user, codeOf(secret, 120))]).toEqual([401, 401]);
  for (const code of [nextCode(secret), recoveryCodes[0].toUpperCase()]) {
    const waiting = await inParallel(4, (index) => afterPassword([server, second][index % 2], user));
    const answers = await Promise.all(waiting.map(({ visitor, page }) => visitor.submit(page, { code })));
    expect(answers.map(({ status }) => status).sort()).toEqual([303, 401, 401, 401]);
  }
  await second.close();
});

it("takes no other user's recovery code, and none from before they were renewed", async () => {
  const [{ user, visitor, recoveryCodes: old }, other] = [await setUp(), await setUp()];
  const fields = { code: old[0], current_password: user.password, action: 'renew' };
  const renewed = recoveryCodesOn(await visitor.submit(await visitor.request('/account/totp'), fields));
  expect([
    await statusOf(user, other.recoveryCodes[0]),
    await statusOf(user, old[1]),
    await statusOf(user, renewed[0]),
  ]).toEqual([401, 401, 303]);
  expect((await visitor.request('/account')).text).toContain('9 recovery codes left');
});

it('throttles guesses over new logins, and for a day after many', async () => {
  const { user, secret } = await setUp();
  for (let round = 0; round < 3; round++) {
    travel(round * 1000);
    const { visitor, page } = await afterPassword(server, user);
    const statuses = [];
    for (let guess = 0; guess < 11; guess++)
      statuses.push((await visitor.submit(page, { code: 'wrong' })).status);
    expect([statuses, await statusOf(user, codeOf(secret, 30))]).toEqual([
      [...Array(10).fill(401), 429],
      429,
    ]);
  }
  travel(80_000);
  expect(await statusOf(user, codeOf(secret))).toBe(429);
  travel(90_000);
  expect(await statusOf(user, codeOf(secret))).toBe(303);
});

it.each<any>([
  ['a sign-out everywhere', ({ username }) => server.admin('DELETE', `/tokens?user_name=${username}`)],
  [
    'a new password',
    ({ username }) => server.admin('PATCH', `/users/${username}`, { password: 'another one' }),
  ],
  ['twenty minutes', () => travel(1201)],
])('forgets the password of a waiting login after %s', async (_, end) => {
  const { user, recoveryCodes } = await setUp();
  const { visitor, page } = await afterPassword(server, user);
  await end(user);
  expect([
    (await visitor.submit(page, { code: recoveryCodes[0] })).location,
    await isSignedIn(visitor),
  ]).toEqual([`${server.url}/login`, false]);
});

it('lets no grant round it, unless that says it may', async () => {
  const [{ user }, client] = [
    await setUp(),
    await server.addClient({ authorized_grant_types: ['password', 'sms', 'passkey'] }),
  ];
  const answers = [
    await server.login(client, user),
    await server.login(client, { ...user, password: 'wrong' }),
    await server.token(client, { grant_type: 'sms', name: user.username }),
    await server.token(client, { grant_type: 'passkey', name: user.username }),
  ];
  const refusal = expect.stringContaining('needs a second factor');
  expect(answers.map(({ body }) => body.error_description)).toEqual([
    refusal,
    'Bad credentials',
    refusal,
    undefined,
  ]);
});

it('lets the owner back in after guesses, by a recovery code or with a new password', async () => {
  const { user, secret, visitor, recoveryCodes } = await setUp();
  const guesser = await afterPassword(server, user);
  for (let guess = 0; guess < 10; guess++) await guesser.visitor.submit(guesser.page, { code: 'wrong' });
  expect([await statusOf(user, nextCode(secret)), await statusOf(user, recoveryCodes[0])]).toEqual([
    429, 303,
  ]);
  const password = 'another long phrase';
  await visitor.submit(await visitor.request('/account/password'), {
    current_password: user.password,
    new_password: password,
  });
  expect(await statusOf({ ...user, password }, nextCode(secret))).toBe(303);
});

it('asks for no other code for ten minutes after a login with a recovery code', async () => {
  const { user, visitor: earlier, recoveryCodes } = await setUp();
  const { visitor, page } = await afterPassword(server, user);
  await visitor.submit(page, { code: recoveryCodes[0] });
  const renew = async (browser) =>
    (
      await browser.submit(await browser.request('/account/totp'), {
        action: 'renew',
        current_password: user.password,
      })
    ).status;
  expect([await renew(earlier), await renew(visitor)]).toEqual([400, 200]);
  travel(601);
  expect(await renew(visitor)).toBe(400);
});

it('says that it is on when the enrolment is sent twice, and ends logins that are under way', async () => {
  const user = await server.addUser();
  const visitor = await new Visitor(server.url).signIn(user);
  const page = await visitor.request('/account/totp');
  const fields = { code: codeOf(secretOn(page)), current_password: user.password };
  const [code] = recoveryCodesOn(await visitor.submit(page, fields));
  const manage = await visitor.request('/account/totp');
  expect((await visitor.submit(manage, { ...fields, action: 'enrol' })).$('#problem').text()).toMatch(
    /on already/,
  );
  await afterPassword(server, user);
  const waiting = () =>
    server.database.query('SELECT id FROM perennial_pending_logins WHERE user_name = ?', [user.username]);
  expect(await waiting()).toHaveLength(1);
  await visitor.submit(manage, { ...fields, code, action: 'remove' });
  expect(await waiting()).toEqual([]);
});

it('refuses a custom grant until a required change of password', async () => {
  const [user, client] = [
    await server.addUser({ password_change_required: true }),
    await server.addClient({ authorized_grant_types: ['sms'] }),
  ];
  expect(
    (await server.token(client, { grant_type: 'sms', name: user.username })).body.error_description,
  ).toMatch(/has to change their password/);
});

it('is named by a rollback', async () => {
  await setUp();
  expect((await cli(server.database, ['rollback', '--dry-run'])).stdout).toContain(
    `Spring will not ask: ${await server.database.count('perennial_second_factors')}`,
  );
});

it('is turned off with the password and a code, and goes with its user', async () => {
  const [{ user, visitor, secret }, client] = [await setUp(), await server.addClient()];
  const page = await visitor.request('/account/totp');
  const fields = { action: 'remove', current_password: user.password, code: nextCode(secret) };
  for (const wrong of [{ code: '' }, { current_password: '' }])
    expect((await visitor.submit(page, { ...fields, ...wrong })).status).toBe(400);
  await visitor.submit(page, fields);
  expect([await isSignedIn(visitor), (await server.login(client, user)).status]).toEqual([true, 200]);
  await enrol(server, user);
  await server.admin('DELETE', `/users/${user.username}`);
  expect((await server.login(client, await server.addUser(user))).status).toBe(200);
});

it('is reset by an admin, with an audit entry, and by the command line', async () => {
  const [{ user, visitor }, locked] = [await setUp(), await setUp()];
  const reset = async () => (await server.admin('DELETE', `/users/${user.username}/second-factor`)).status;
  expect([
    await reset(),
    await reset(),
    await isSignedIn(visitor),
    (await afterPassword(server, user)).path,
  ]).toEqual([204, 404, false, '/account']);
  expect((await server.listAll(`/audit?target=${user.username}`))[0].action).toBe('user.reset_second_factor');
  const { stdout } = await cli(server.database, ['admin', 'user', locked.user.username]);
  expect(
    (await afterPassword(server, { ...locked.user, password: /password: (\S+)/.exec(stdout)[1] })).path,
  ).toBe('/account');
});

it.each([
  ['admins', [true, false]],
  ['all', [true, true]],
])('demands one of %s, and ends their sessions without one', async (whom, demanded) => {
  const strict = await start({
    database: server.database,
    settings: { PERENNIAL_REQUIRE_SECOND_FACTOR: whom },
  });
  const client = await server.addClient();
  for (const [index, authorities] of [['PERENNIAL_ADMIN'], []].entries()) {
    const user = await server.addUser({ authorities });
    const earlier = Object.assign(await new Visitor(server.url).signIn(user), { url: strict.url });
    const { visitor, page } = await afterPassword(strict, user);
    const isLetIn = !demanded[index];
    expect([
      await isSignedIn(earlier),
      await isSignedIn(visitor),
      (await strict.login(client, user)).status === 200,
    ]).toEqual([isLetIn, isLetIn, isLetIn]);
    expect(await isSignedIn(Object.assign(earlier, { url: server.url }))).toBe(isLetIn);
    if (isLetIn) continue;
    const [code] = recoveryCodesOn(
      await visitor.submit(page, { code: codeOf(secretOn(page)), current_password: user.password }),
    );
    expect(await isSignedIn(visitor)).toBe(true);
    const moved = await visitor.submit(await visitor.request('/account/totp'), {
      code,
      current_password: user.password,
      action: 'remove',
    });
    expect([
      await isSignedIn(visitor),
      secretOn(await visitor.request(moved.location)) === secretOn(page),
    ]).toEqual([false, false]);
  }
  await strict.close();
});

it('stays with a user of another source whose name or sub changes', async () => {
  const record = {
    username: 'Ann',
    enabled: true,
    authorities: [],
    passwordHash: '{noop}correct horse',
    attributes: {},
  };
  const findUser = async (name) =>
    name.toLowerCase() === record.username.toLowerCase() ? record : undefined;
  const own = await start({ grants, userSource: { findUser } });
  const as = (username) => ({ username, password: 'correct horse' });
  const { secret, visitor } = await enrol(own, as('ann'));
  const client = await own.addClient({ authorized_grant_types: ['sms'] });
  expect([
    (await visitor.request('/account/password')).status,
    (await own.token(client, { grant_type: 'sms', name: 'ANN' })).status,
  ]).toEqual([404, 400]);
  record.attributes = { sub: '7' };
  expect(await statusOf(as('ann'), nextCode(secret), own)).toBe(303);
  record.username = 'Anne';
  expect((await afterPassword(own, as('anne'))).path).toBe('/login/code');
  Object.assign(record, { username: 'Ann', attributes: { sub: '8' } });
  expect((await afterPassword(own, as('ann'))).path).toBe('/login/code');
  await own.admin('DELETE', '/users/Ann/second-factor');
  expect((await afterPassword(own, as('ann'))).path).toBe('/account');
  Object.assign(record, { username: 'Anne', attributes: { sub: '7' } });
  expect((await afterPassword(own, as('anne'))).path).toBe('/login/code');
  expect((await own.admin('DELETE', '/users/Anne/second-factor')).status).toBe(204);
  expect((await afterPassword(own, as('anne'))).path).toBe('/account');
});

it("keeps counting through another source's change of password, and resets one whom that hides", async () => {
  const record = { username: 'bo', enabled: true, authorities: [], passwordHash: '{noop}first' };
  let isHidden = false;
  const own = await start({ userSource: { findUser: async () => (isHidden ? undefined : record) } });
  const { secret } = await enrol(own, { username: 'bo', password: 'first' });
  const { visitor, page } = await afterPassword(own, { username: 'bo', password: 'first' });
  for (let guess = 0; guess < 10; guess++) await visitor.submit(page, { code: 'wrong' });
  record.passwordHash = '{noop}second';
  const user = { username: 'bo', password: 'second' };
  expect(await statusOf(user, nextCode(secret), own)).toBe(429);
  isHidden = true;
  expect((await own.admin('DELETE', '/users/bo/second-factor')).status).toBe(204);
  isHidden = false;
  expect((await afterPassword(own, user)).path).toBe('/account');
});

it('follows a change of the encryption key', async () => {
  const first = await start();
  const { user, secret } = await setUp(first);
  await first.close();
  const sealedKey = async () =>
    (await first.database.query('SELECT sealed_key FROM perennial_data_keys'))[0].sealed_key;
  const seen = [await sealedKey()];
  for (const [key, old] of [['a'.repeat(32)], ['b'.repeat(32), 'a'.repeat(32)], ['b'.repeat(32)]]) {
    const next = await start({
      database: first.database,
      settings: { PERENNIAL_ENCRYPTION_KEY: key, PERENNIAL_OLD_ENCRYPTION_KEY: old },
    });
    expect(await statusOf(user, nextCode(secret), next)).toBe(303);
    seen.push(await sealedKey());
    await next.close();
  }
  expect([seen.map((key) => key.startsWith('jwe:')), new Set(seen).size]).toEqual([
    [false, true, true, true],
    3,
  ]);
});
