import { invalidGrant } from 'perennial-oauth';
import { ADMIN, ALL_GRANTS, DEVICE_GRANT, uniqueName } from '../support/api';
import { eventually, travel } from '../support/helpers';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { answerIn, Visitor } from '../support/visitor';
import { DAY, eventsOf, totalsOf, typesOf } from './support';

const pinGrant = {
  type: 'pin',
  throttleBy: 'username',
  async exchange({ parameters, findUser, issue }) {
    if (parameters.get('pin') !== '4711') throw invalidGrant(`${parameters.get('pin')} is not the PIN`);
    return issue(await findUser(parameters.get('username')));
  },
};

const routes: any[] = [
  {
    method: 'POST',
    path: '/social',
    handle: async ({ parameters, tokens }) => ({
      body: await tokens.issue({ clientId: parameters.get('app'), username: parameters.get('username') }),
    }),
  },
];

let server: TestServer;
let app, user;
const heard = [];

beforeAll(async () => {
  const settings = { PERENNIAL_MAX_FAILURES: '3' };
  server = await start({ grants: [pinGrant], routes, onEvent: (event) => heard.push(event), settings });
});
beforeEach(async () => {
  app = await server.addClient({ authorized_grant_types: [...ALL_GRANTS, DEVICE_GRANT, 'pin'] });
  user = await server.addUser();
});

const signedIn = () => new Visitor(server.url).signIn(user);
const idOf = ({ headers }) => headers.get('x-request-id');
const eventsAt = (answer) => eventsOf(server, { request_id: idOf(answer) });
const withPin = (pin: string, username = user.username) =>
  server.token(app, { grant_type: 'pin', username, pin });

it("lists an app's first token of each login, by any grant, and counts refreshes and checks", async () => {
  const visitor = await signedIn();
  const { body } = await server.redeem(app, (await visitor.approve(app.client_id)).code);
  await visitor.approve(app.client_id, { response_type: 'token' });
  const device = (await server.beginDevice(app)).body;
  await visitor.connect(device.user_code);
  await server.poll(app, device.device_code);
  await server.login(app, user);
  await withPin('4711');
  await server.post('/social', app, { app: app.client_id, username: user.username });
  await server.token(app);
  const { access_token: token } = (await server.refresh(app, body.refresh_token)).body;
  await server.check(token);
  await server.post('/oauth/introspect', ADMIN, { token });
  await server.check('made up');

  const { client_id } = app;
  expect(await eventsOf(server, { client_id, type: 'app_signed_in' })).toEqual(
    ['authorization_code', 'implicit', DEVICE_GRANT, 'password', 'pin', 'extension'].map((grant_type) =>
      expect.objectContaining({
        time: expect.stringMatching(/Z$/),
        user_name: user.username,
        address: '127.0.0.1',
        request_id: expect.any(String),
        scope: 'read write',
        grant_type,
      }),
    ),
  );
  expect(await totalsOf(server, { client_id })).toEqual({
    app_signed_in: 6,
    consent_given: 1,
    device_approved: 1,
    login_succeeded: 3,
    token_checked: 2,
    token_issued: 8,
    token_refreshed: 1,
  });
  expect((await typesOf(server, { client_id })).filter((type) => type.startsWith('token_'))).toEqual([]);
});

it('lists consent, revocations and what a user does to their account', async () => {
  app = await server.addClient({
    authorized_grant_types: [...ALL_GRANTS, DEVICE_GRANT],
    token_per_login: true,
  });
  const [visitor] = [await signedIn(), await signedIn()];
  await visitor.submit(await visitor.authorize(app.client_id), { decision: 'deny' });
  await visitor.connect((await server.beginDevice(app)).body.user_code, { decision: 'deny' });
  const { code } = await visitor.approve(app.client_id, { scope: 'read' });
  await server.post('/oauth/revoke', app, { token: (await server.redeem(app, code)).body.access_token });
  await server.redeem(app, code);
  const _csrf = (await visitor.request('/account')).$('[name=_csrf]').val() as string;
  for (const fields of [{ client_id: app.client_id }, { session: 'others' }, { session: 'unknown' }])
    await visitor.request('/account', { method: 'POST', body: new URLSearchParams({ _csrf, ...fields }) });
  const change = { current_password: user.password, new_password: 'purple monkey dishwasher' };
  await visitor.submit(await visitor.request('/account/password'), change);

  const events = (await eventsOf(server, { user_name: user.username })).slice(3);
  expect(events.map(({ type, client_id, address }) => [type, client_id, address])).toEqual([
    ...[
      ...['consent_denied', 'authorization_refused', 'consent_denied', 'consent_given', 'app_signed_in'],
      ...['token_revoked', 'code_replayed', 'approval_withdrawn'],
    ].map((type) => [type, app.client_id, '127.0.0.1']),
    ['session_ended', null, '127.0.0.1'],
    ['password_changed', null, '127.0.0.1'],
  ]);
  expect(events[3].scope).toBe('read');
});

describe("a refusal's request id leads to the client and the reason", () => {
  it('on an error page, where a client that does not exist is not named', async () => {
    const visitor = new Visitor(server.url);
    const page = await visitor.authorize(app.client_id, { redirect_uri: 'https://elsewhere.example' });
    expect(page.text).toContain(idOf(page));
    expect([
      ...(await eventsAt(page)),
      ...(await eventsAt(await visitor.authorize('made-up'))),
    ]).toMatchObject([
      {
        type: 'authorization_refused',
        client_id: app.client_id,
        reason: expect.stringMatching(/redirect uri/),
      },
      { type: 'authorization_refused', client_id: null, user_name: null, error: 'invalid_client' },
    ]);
  });

  it('in a redirect', async () => {
    const answer = await (await signedIn()).authorize(app.client_id, { scope: 'other' });
    expect(await eventsAt(answer)).toMatchObject([
      {
        client_id: app.client_id,
        user_name: user.username,
        error: answerIn(answer).error,
        reason: 'Invalid scope',
      },
    ]);
  });

  it('at the token endpoint, which quotes no credential and refuses no waiting device', async () => {
    const { device_code } = (await server.beginDevice(app)).body;
    const ids = [
      await server.poll(app, device_code),
      await server.refresh(app, 'made up'),
      await withPin('9999'),
    ].map(idOf);
    const refusals = () =>
      heard.filter(({ type, request_id }) => type === 'token_refused' && ids.includes(request_id));
    await eventually(() =>
      expect(refusals()).toMatchObject([
        { client_id: app.client_id, grant_type: 'refresh_token', reason: 'Invalid refresh token' },
        { client_id: app.client_id, grant_type: 'pin', error: 'invalid_grant', reason: undefined },
      ]),
    );
  });
});

describe('a failed or throttled login names only a user and a client that exist', () => {
  async function onPage(username: string, client_id = app.client_id) {
    const visitor = new Visitor(server.url);
    const next = Buffer.from(`response_type=code&client_id=${client_id}`).toString('base64url');
    return visitor.submit(await visitor.request(`/login?next=${next}`), { username, password: 'wrong' });
  }

  it.each([
    ['on the page', onPage],
    ['by the password grant', (username: string) => server.login(app, { username, password: 'wrong' })],
    ['by a custom grant', (username: string) => withPin('0000', username)],
  ])('%s', async (_, attempt) => {
    const typed = uniqueName('typed-password');
    for (const name of [user.username, typed]) while ((await attempt(name)).status !== 429);
    const throttled = await eventsOf(server, { client_id: app.client_id, type: 'throttled' });
    expect(throttled.map(({ user_name }) => user_name)).toEqual([user.username, null]);
    expect(JSON.stringify([heard, await eventsOf(server)])).not.toContain(typed);
  });

  it('whatever the link to the page says', async () => {
    expect(await eventsAt(await onPage(user.username, 'made-up'))).toMatchObject([
      { type: 'login_failed', user_name: user.username, client_id: null, reason: 'The password is wrong' },
    ]);
  });

  it("as does a client's", async () => {
    while ((await server.token({ ...app, client_secret: 'wrong' })).status !== 429);
    expect((await typesOf(server, { client_id: app.client_id })).slice(-2)).toEqual([
      'client_authentication_failed',
      'throttled',
    ]);
  });
});

it('lists each admin change that commits, without its values', async () => {
  const { client_id } = app;
  await server.admin('PATCH', `/clients/${client_id}`, { authorities: ['SOME_VALUE'] });
  await server.admin('DELETE', `/tokens?client_id=${client_id}&user_name=${user.username}`);
  await server.admin('POST', '/clients/import?dry_run=true', { clients: [{ client_id, scope: ['dry'] }] });
  expect((await server.admin('DELETE', `/clients/${ADMIN.client_id}`)).status).toBe(409);
  const events = await eventsOf(server, { client_id });
  expect(events).toMatchObject([
    { type: 'admin_change', action: 'client.create', target: client_id, actor: ADMIN.client_id },
    { action: 'client.update', address: '127.0.0.1', request_id: expect.any(String) },
    { action: 'tokens.revoke', user_name: user.username },
  ]);
  expect(JSON.stringify(events)).not.toContain('SOME_VALUE');
  const entries = (await server.listAll('/audit')).length;
  expect([
    (await eventsOf(server, { type: 'admin_change' })).length,
    (await totalsOf(server)).admin_change,
  ]).toEqual([entries, entries]);
});

it("counts by the days of the caller's zone", async () => {
  const day = new Date(Date.now() + 2 * DAY * 1000).toISOString().slice(0, 10);
  const next = new Date(Date.parse(day) + DAY * 1000).toISOString().slice(0, 10);
  for (const time of ['15:30', '16:30', '16:40']) {
    travel((Date.parse(`${day}T${time}:00Z`) - new Date().getTime()) / 1000);
    await server.token(app);
  }
  const counts = async (query: string) =>
    (await server.admin('GET', `/events/counts?client_id=${app.client_id}&type=token_issued&${query}`)).body;
  expect((await counts('')).items).toEqual([{ day, type: 'token_issued', count: 3 }]);
  expect((await counts('time_zone=Asia/Shanghai')).items).toMatchObject([
    { day, count: 1 },
    { day: next, count: 2 },
  ]);
  expect((await counts(`since=${day}T16:00:00Z`)).items).toMatchObject([{ count: 2 }]);
  expect((await counts(`until=${day}T15:59:59Z`)).items).toMatchObject([{ count: 1 }]);
  expect((await counts('time_zone=Mars')).errors).toMatchObject([{ field: 'time_zone' }]);
});
