import { invalidGrant, OAuthError } from 'perennial-oauth';
import { eventually } from '../support/helpers';
import { bearer, send } from '../support/http';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { Visitor } from '../support/visitor';

const captchaGrant = {
  type: 'password',
  async exchange({ parameters, headers, authenticate, issue }) {
    if (parameters.get('code') !== headers['x-captcha']) throw invalidGrant('Wrong captcha');
    return issue(await authenticate(parameters.get('username'), parameters.get('password')));
  },
};

const routes: any[] = [
  {
    method: 'GET',
    path: '/captcha',
    handle: () => ({ headers: { 'Content-Type': 'image/png' }, body: Buffer.from([137, 80]) }),
  },
  {
    method: 'GET',
    path: '/broken',
    handle: ({ parameters }) => ({ headers: { location: parameters.get('to') } }),
  },
  {
    method: 'POST',
    path: '/social',
    handle: async ({ body, tokens }) => ({ body: await tokens.issue(JSON.parse(body)) }),
  },
  {
    method: 'GET',
    path: '/online/:name',
    async handle({ params, caller, tokens }) {
      if (!(await caller()).authorities.includes('BOSS'))
        throw new OAuthError(403, 'access_denied', 'No boss');
      return { body: await tokens.list({ username: params.name }) };
    },
  },
  {
    method: 'POST',
    path: '/kick',
    handle: async ({ body, tokens }) => ({ body: { ended: await tokens.end(JSON.parse(body)) } }),
  },
];

let server: TestServer;
let app;
let events: any[];
let onEvent: (event) => unknown;

beforeAll(async () => {
  const settings = { PERENNIAL_MAX_FAILURES: '3', PERENNIAL_LOG_LEVEL: 'silent' };
  server = await start({ grants: [captchaGrant], routes, onEvent: (event) => onEvent(event), settings });
});
beforeEach(async () => {
  events = [];
  onEvent = (event) => events.push(event);
  app = await server.addClient({ token_per_login: true });
});

const login = ({ username, password }, code = 'x7', headers = {}) =>
  server.token(app, { grant_type: 'password', username, password, code }, { 'x-captcha': 'x7', ...headers });
const outcomeOf = ({ status, body }) => body.error_description ?? status;
const post = (path: string, json: object) =>
  send(server.url + path, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify(json),
  });

describe('a grant in place of the password grant', () => {
  it('has the password checked, and the policy asked', async () => {
    const user = await server.addUser();
    const { body } = await login(user);
    const answers = [
      await server.refresh(app, body.refresh_token),
      await login(user, 'wrong'),
      await login({ ...user, password: 'wrong' }),
      await login({ ...user, password: undefined }),
      await login(await server.addUser({ enabled: false })),
      await login(await server.addUser({ password_change_required: true })),
    ];
    expect(answers.map(outcomeOf)).toEqual([
      200,
      'Wrong captcha',
      'Bad credentials',
      'Bad credentials',
      'User is disabled',
      expect.stringMatching(/password/),
    ]);
  });

  it("counts guesses with the login page's, for that user alone", async () => {
    const [user, neighbour] = [await server.addUser(), await server.addUser()];
    const visitor = new Visitor(server.url);
    await visitor.submit(await visitor.request('/login'), { username: user.username, password: 'guess' });
    for (const password of ['one', 'two']) await login({ ...user, password });
    for (let count = 0; count < 3; count++) await login(await server.addUser(), 'wrong');
    expect([(await login(user)).status, (await login(neighbour)).status]).toEqual([429, 200]);
  });

  it('is the only built-in one that can be replaced', async () => {
    const grants = [{ ...captchaGrant, type: 'refresh_token' }];
    await expect(start({ database: server.database, grants })).rejects.toThrow('two grants');
  });
});

describe('onEvent', () => {
  it('hears of each login once, without a credential', async () => {
    const user = await server.addUser();
    const { body } = await login(user, 'x7', { 'user-agent': 'Till/1' });
    await login(user, 'wrong');
    await login({ ...user, password: 'mistyped' });
    await send(`${server.url}/oauth/sign_out`, { method: 'POST', headers: bearer(body.access_token) });
    const visitor = await new Visitor(server.url).signIn(user);
    await visitor.submit(await visitor.request('/logout'));
    const own = () => events.filter(({ client_id }) => client_id !== 'perennial-admin');
    await eventually(() =>
      expect(own().map(({ type, user_name, client_id }) => [type, user_name, client_id])).toEqual([
        ['login_succeeded', user.username, app.client_id],
        ['token_issued', user.username, app.client_id],
        ['app_signed_in', user.username, app.client_id],
        ['login_failed', undefined, app.client_id],
        ['token_refused', undefined, app.client_id],
        ['login_failed', user.username, app.client_id],
        ['token_refused', undefined, app.client_id],
        ['token_revoked', user.username, app.client_id],
        ['login_succeeded', user.username, undefined],
        ['signed_out', user.username, undefined],
      ]),
    );
    expect(own()[0]).toMatchObject({
      time: expect.stringMatching(/Z$/),
      address: '127.0.0.1',
      grant_type: 'password',
      user_agent: 'Till/1',
    });
    expect(JSON.stringify(events)).not.toMatch(new RegExp(`${user.password}|mistyped|${body.access_token}`));
  });

  it('fails no login when it throws, rejects or hangs', async () => {
    const user = await server.addUser();
    const { promise, resolve } = held();
    const statuses = [];
    for (onEvent of [() => JSON.parse('{'), () => Promise.reject(new Error('away')), () => promise])
      statuses.push((await login(user)).status);
    resolve();
    expect(statuses).toEqual([200, 200, 200]);
  });

  it('may finish when the server stops', async () => {
    const { promise, resolve } = held();
    const order = [];
    const other = await start({
      database: server.database,
      onEvent: () => promise.then(() => order.push('event')),
    });
    await other.token(app);
    const closing = other.close().then(() => order.push('closed'));
    setTimeout(resolve, 200);
    await closing;
    expect(order).toEqual(['event', 'closed']);
  });

  function held() {
    let resolve: () => void;
    return { promise: new Promise<void>((done) => (resolve = done)), resolve };
  }
});

describe('routes', () => {
  it('answer as they like, or with 500 for what cannot be sent', async () => {
    const image = await fetch(`${server.url}/captcha`);
    expect([
      image.headers.get('content-type'),
      [...new Uint8Array(await image.arrayBuffer())],
      (await send(`${server.url}/captcha`, { method: 'POST' })).status,
      (await send(`${server.url}/broken?to=a%0D%0Ab`)).status,
    ]).toEqual(['image/png', [137, 80], 405, 500]);
  });

  it('issue tokens under the access policy, and never with an admin scope', async () => {
    const order = async (fields, client = app, more = {}) =>
      post('/social', {
        clientId: client.client_id,
        username: (await server.addUser(fields)).username,
        ...more,
      });
    const { body } = await order({}, app, { scope: ['read'] });
    const adminApp = await server.addClient({ scope: ['read', 'perennial:admin'] });
    expect([
      (await server.check(body.access_token)).body.scope,
      (await server.refresh(app, body.refresh_token)).status,
      (await order({ authorities: ['PERENNIAL_ADMIN'] }, adminApp)).body.scope,
      outcomeOf(await order({ enabled: false })),
      outcomeOf(await order({}, app, { username: 'nobody' })),
      outcomeOf(await order({}, { client_id: 'none' })),
    ]).toEqual([['read'], 200, 'read', 'User is disabled', 'Bad credentials', 'There is no such client']);
  });

  it('list and end tokens', async () => {
    const [boss, user] = [await server.addUser({ authorities: ['BOSS'] }), await server.addUser()];
    const tokens = [];
    for (const each of [boss, user, user, user]) tokens.push((await login(each)).body.access_token);
    const online = (token: string) =>
      send(`${server.url}/online/${user.username}`, { headers: bearer(token) });
    const { body, text } = await online(tokens[0]);
    expect([
      (await online('unknown')).status,
      (await online(tokens[1])).status,
      body.items.length,
      text.includes(tokens[1]),
    ]).toEqual([401, 403, 3, false]);
    const kick = async (which) => (await post('/kick', which)).body.ended ?? 'refused';
    expect([
      await kick({}),
      await kick({ clientId: app.client_id, userName: user.username }),
      await kick({ clientId: app.client_id, username: null }),
      await kick({ id: body.items[0].id, username: boss.username }),
      await kick({ id: body.items[0].id }),
      await kick({ username: user.username }),
      await server.isLive(tokens[0]),
      await kick({ token: tokens[0] }),
      await Promise.all(tokens.map((token) => server.isLive(token))),
    ]).toEqual(['refused', 'refused', 'refused', 0, 1, 2, true, 1, [false, false, false, false]]);
  });

  it.each([
    [{ path: '/oauth/token' }, /would hide another route/],
    [{ path: '/admin/people' }, /would hide another route/],
    [{ path: '/:any' }, /must have a path such as/],
    [{ method: 'get' }, /must have one of the methods/],
    [{ method: 'DELETE', path: '/online/:id' }, /other names for its parts/],
  ])('stop the start with %j', async (fields, problem) => {
    const route = { method: 'GET', path: '/free', handle() {}, ...fields };
    await expect(start({ database: server.database, routes: [...routes, route] })).rejects.toThrow(problem);
  });
});
