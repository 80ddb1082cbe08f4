import * as openid from 'openid-client';
import { verified } from '../openid/provider';
import { DEVICE_GRANT } from '../support/api';
import { inParallel, travel } from '../support/helpers';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { Visitor } from '../support/visitor';

let server: TestServer;
beforeAll(async () => {
  server = await start();
});

async function setUp(fields = {}, form = {}) {
  const client = await server.addClient({
    public: true,
    authorized_grant_types: [DEVICE_GRANT, 'refresh_token'],
    ...fields,
  });
  const user = await server.addUser();
  const { body: device } = await server.beginDevice(client, form);
  const poll = async () => (await server.poll(client, device.device_code)).body;
  return { client, user, device, poll, visitor: await new Visitor(server.url).signIn(user) };
}

it('signs openid-client in, from a complete link through the login page', async () => {
  const { client, user } = await setUp({ scope: ['openid', 'profile'] });
  const config = await openid.discovery(new URL(server.url), client.client_id, undefined, openid.None(), {
    execute: [openid.allowInsecureRequests],
  });
  const device = await openid.initiateDeviceAuthorization(config, { scope: 'openid profile' });
  const visitor = new Visitor(server.url);
  const login = await visitor.request((await visitor.navigate(device.verification_uri_complete)).location);
  const back = await visitor.submit(login, { username: user.username, password: user.password });
  const question = await visitor.request(back.location);
  expect(question.$('.user-code').text()).toBe(device.user_code);
  expect((await visitor.submit(question, { decision: 'allow_all' })).$('h1').text()).toBe('Device connected');

  const tokens = await openid.pollDeviceAuthorizationGrant(config, { ...device, interval: 0.01 });
  const claims = await verified(server, client, tokens.id_token);
  expect([claims.auth_time, claims.sid]).toEqual([expect.any(Number), undefined]);
  expect((await openid.fetchUserInfo(config, tokens.access_token, claims.sub)).preferred_username).toBe(
    user.username,
  );
  await visitor.submit(await visitor.request('/logout'));
  expect((await openid.refreshTokenGrant(config, tokens.refresh_token)).claims().sub).toBe(claims.sub);
});

it.each<any>([
  ['in lower case', (code) => code.toLowerCase()],
  ['without its dash', (code) => code.replace('-', '')],
  ['with spaces', (code) => ` ${code.replace('-', ' – ')} `],
  [
    'in full-width letters',
    (code) => code.replace(/./g, (c) => String.fromCharCode(c.charCodeAt(0) + 0xfee0)),
  ],
])('takes a code typed %s', async (_, type) => {
  const { user, device, poll, visitor } = await setUp();
  expect(device.user_code).toMatch(/^[B-Z]{4}-[B-Z]{4}$/);
  await visitor.connect(type(device.user_code));
  expect((await server.check((await poll()).access_token)).body.user_name).toBe(user.username);
});

it('asks even for a trusted client that has been approved before, and gives only what is ticked', async () => {
  const { client, device, visitor } = await setUp({ trusted: true, autoapprove: true });
  await visitor.connect(device.user_code);
  const { access_token } = (await server.poll(client, device.device_code)).body;
  const { body: second } = await server.beginDevice(client);
  const page = await visitor.request(second.verification_uri_complete);
  expect([
    page.$('[type=checkbox]').length,
    (await server.poll(client, second.device_code)).body.error,
  ]).toEqual([2, 'authorization_pending']);
  await visitor.submit(page, { 'scope.read': 'true' });
  expect([
    (await server.poll(client, second.device_code)).body.scope,
    await server.isLive(access_token),
  ]).toEqual(['read', true]);
});

it('slows a device down by five seconds each time, and lets its code expire', async () => {
  const { device, poll, visitor } = await setUp();
  const answers = [];
  for (const seconds of [0, 0, 6, 40, 601]) {
    travel(seconds);
    answers.push((await poll()).error);
  }
  expect(answers).toEqual([
    'authorization_pending',
    'slow_down',
    'slow_down',
    'authorization_pending',
    'expired_token',
  ]);
  expect((await visitor.request(device.verification_uri_complete)).status).toBe(400);
});

it('tells of a denial, and takes no second answer', async () => {
  const { device, poll, visitor } = await setUp();
  const other = await new Visitor(server.url).signIn(await server.addUser());
  const late = await other.request(device.verification_uri_complete);
  await visitor.connect(device.user_code, { decision: 'deny' });
  expect([(await other.submit(late, { decision: 'allow_all' })).status, (await poll()).error]).toEqual([
    400,
    'access_denied',
  ]);
});

it.each([true, false])('gives tokens once across instances, with token_per_login %s', async (own) => {
  const second = await start({ database: server.database });
  const { client, device, visitor } = await setUp({ token_per_login: own, rotate_refresh_tokens: own });
  await visitor.connect(device.user_code);
  const answers = await inParallel(8, (index) =>
    [server, second][index % 2].poll(client, device.device_code),
  );
  const given = answers.filter(({ status }) => status === 200);
  expect([given.length, answers.filter(({ body }) => body.error === 'invalid_grant').length]).toEqual([1, 7]);
  expect(await server.isLive(given[0].body.access_token)).toBe(true);
  await second.close();
});

it("refuses another client's code, a made-up one, and a client without the grant", async () => {
  const [{ client, device, poll, visitor }, other] = [await setUp(), await setUp()];
  await visitor.connect(device.user_code);
  const answers = [
    await server.poll(other.client, device.device_code),
    await server.poll(client, device.user_code),
    await server.poll(client, ''),
    await server.beginDevice(await server.addClient()),
    await server.beginDevice(client, { scope: 'other' }),
  ];
  expect(answers.map(({ body }) => body.error)).toEqual([
    'invalid_grant',
    'invalid_grant',
    'invalid_request',
    'unauthorized_client',
    'invalid_scope',
  ]);
  expect((await poll()).scope).toBe('read write');
});

it.each<any>([
  ['signed out everywhere', ({ user }) => server.admin('DELETE', `/tokens?user_name=${user.username}`)],
  ['disabled', ({ user }) => server.admin('PATCH', `/users/${user.username}`, { enabled: false })],
  ['rid of the app', async ({ visitor }) => visitor.submit(await visitor.request('/account'))],
])('gives nothing once the user is %s', async (_, end) => {
  const setting = await setUp();
  await setting.visitor.connect(setting.device.user_code);
  await end(setting);
  expect((await setting.poll()).error).toBe('invalid_grant');
});

it('gives an admin scope to no other user, and tells the device', async () => {
  const { device, poll, visitor } = await setUp({ scope: ['perennial:admin'] });
  expect([(await visitor.request(device.verification_uri_complete)).status, (await poll()).error]).toEqual([
    400,
    'access_denied',
  ]);
});

it("takes no answer but with its own form's ticket", async () => {
  const { device, poll, visitor } = await setUp();
  const foreign = await visitor.authorize((await server.addClient()).client_id, {
    user_code: device.user_code,
  });
  const page = await visitor.request(device.verification_uri_complete);
  for (const _csrf of ['', foreign.$('[name=_csrf]').val() as string])
    expect(
      (await visitor.submit(page, { _csrf, user_code: device.user_code, decision: 'allow_all' })).status,
    ).toBe(403);
  expect((await poll()).error).toBe('authorization_pending');
});

it("gives way to an application's own grant of its type", async () => {
  const own = await start({
    database: server.database,
    grants: [{ type: DEVICE_GRANT, exchange: (request) => request.issue(null) }],
  });
  const { client } = await setUp();
  expect([(await own.poll(client, 'any')).status, (await own.beginDevice(client)).status]).toEqual([
    200, 404,
  ]);
});

it('throttles guesses, whether they come in a burst or between right codes', async () => {
  const { device, visitor } = await setUp();
  const statusOf = async (code: string) => (await visitor.request(`/device?user_code=${code}`)).status;
  for (let round = 0; round < 5; round++)
    expect([await statusOf('BBBB-BBBB'), await statusOf(device.user_code)]).toEqual([400, 200]);
  const burst = await inParallel(20, () => statusOf('BBBB-BBBB'));
  expect(burst.filter((status) => status !== 429).length).toBeLessThanOrEqual(5);
  expect(await statusOf(device.user_code)).toBe(429);
});
