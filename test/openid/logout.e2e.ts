import { kidOf } from '../jwt/key-set';
import { REDIRECT_URI } from '../support/api';
import { createDatabase } from '../support/database';
import { eventually, inParallel, travel } from '../support/helpers';
import { formOf } from '../support/http';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { addApp, AFTER_LOGOUT, discover, Journey, logoutReceiver, verified } from './provider';

let server: TestServer;
beforeAll(async () => {
  server = await start();
});

async function listeningApp(on = server, statusOf?: Parameters<typeof logoutReceiver>[0]) {
  const { uri, calls } = await logoutReceiver(statusOf);
  const app = await addApp(on, { backchannel_logout_uri: uri });
  const sids = () =>
    Promise.all(
      calls.map(async ({ form }) => (await verified(on, app, form.logout_token, 'logout+jwt')).sid),
    );
  return { ...app, calls, sids };
}
const noticesLeft = (on = server) => on.database.count('perennial_outbox');
const settled = (on = server) => eventually(async () => expect(await noticesLeft(on)).toBe(0));
const signOut = async (browser: Journey) => browser.submit(await browser.request('/logout'));

it('tells every app of that browser, also across a second login, and no other', async () => {
  const [user, apps] = [await server.addUser(), await inParallel(3, () => listeningApp())];
  const [here, elsewhere] = [new Journey(server, apps[0], user), new Journey(server, apps[2], user)];
  const [{ claims, access_token }] = [
    await here.login(),
    await here.login({ prompt: 'login' }, apps[1]),
    await elsewhere.login(),
  ];
  await signOut(here);
  await settled();
  expect([
    await Promise.all(apps.map((app) => app.sids())),
    await elsewhere.isSignedIn(),
    await server.isLive(access_token),
  ]).toEqual([[[claims.sid], [claims.sid], []], true, true]);
});

it.each<any>([
  ['DELETE', '/tokens?user_name='],
  ['PATCH', '/users/', { enabled: false }],
  ['PATCH', '/users/', { password: 'another' }],
  ['DELETE', '/users/'],
])(
  "tells the apps of all of a user's browsers at an admin's %s %s %j, even once a session has expired",
  async (...[method, path, body]) => {
    const [user, app] = [await server.addUser(), await listeningApp()];
    const logins = await inParallel(2, () => new Journey(server, app, user).login());
    await server.database.query('DELETE FROM perennial_sessions WHERE sid = ?', [logins[0].claims.sid]);
    await server.admin(method, path + user.username, body);
    await settled();
    expect((await app.sids()).sort()).toEqual(logins.map(({ claims }) => claims.sid).sort());
  },
);

it.each<any>([
  ['a sign-out', signOut],
  ["an app's request", (browser, id_token_hint) => browser.endSession({ id_token_hint })],
  ["somebody else's login", async (browser) => browser.signIn(await server.addUser())],
  ['a sign-out after a new login', async (browser) => signOut(await browser.signIn(browser.user))],
])('tells them at %s, though the session has expired and been purged', async (_when, end) => {
  const app = await listeningApp();
  const browser = new Journey(server, app, await server.addUser());
  const { claims, id_token } = await browser.login();
  await server.database.query('DELETE FROM perennial_sessions WHERE sid = ?', [claims.sid]);
  expect(await browser.isSignedIn()).toBe(false);
  await end(browser, id_token);
  await settled();
  expect(await app.sids()).toEqual([claims.sid]);
});

it('does not revive the sid of a session that an admin ends during an authorization', async () => {
  let meanwhile: (() => Promise<unknown>) | undefined;
  const own = await start({
    database: await createDatabase(),
    userSource: {
      findUser: async (username) => {
        const action = meanwhile;
        meanwhile = undefined;
        await action?.();
        return { username, authorities: [], enabled: true, passwordHash: '{noop}secret' };
      },
    },
  });
  const [first, second] = [await addApp(own), await addApp(own, { trusted: true })];
  const browser = new Journey(own, first, { username: 'ann', password: 'secret' });
  const { claims } = await browser.login();
  meanwhile = () => own.admin('DELETE', '/tokens?user_name=ann');
  expect((await browser.start({}, second)).status).toBe(400);
  expect((await browser.login()).claims.sid).not.toBe(claims.sid);
});

it('tells them when somebody else signs in on that browser, and redeems no code from before', async () => {
  const app = await listeningApp();
  const browser = new Journey(server, app, await server.addUser());
  const [{ claims }, { code }] = [await browser.login(), await browser.ask()];
  await browser.signIn(await server.addUser());
  await settled();
  expect([
    await app.sids(),
    (await server.redeem(app, code, { redirect_uri: REDIRECT_URI })).body.error,
  ]).toEqual([[claims.sid], 'invalid_grant']);
});

it('tries again after a fault or a redirect, which it does not follow, and not after a refusal', async () => {
  const [shaky, refusing] = [
    await listeningApp(server, (call) => [503, 307, 204][call - 1]),
    await listeningApp(server, () => 400),
  ];
  const browser = new Journey(server, shaky, await server.addUser());
  await browser.login();
  await browser.login({}, refusing);
  await signOut(browser);
  await settled();
  expect([new Set(shaky.calls.map(({ form }) => form.logout_token)).size, refusing.calls.length]).toEqual([
    3, 1,
  ]);
});

it('lets an app that hangs hold up neither the user nor another app, and goes on after a restart, on one instance', async () => {
  const database = await createDatabase();
  const first = await start({ database });
  const [hanging, prompt] = [
    await listeningApp(first, (call) => (call > 1 ? 200 : undefined)),
    await listeningApp(first),
  ];
  const browser = new Journey(first, hanging, await first.addUser());
  await browser.login();
  await browser.login({}, prompt);
  expect((await signOut(browser)).status).toBe(303);
  await eventually(async () =>
    expect([hanging.calls.length, prompt.calls.length, await noticesLeft(first)]).toEqual([1, 1, 1]),
  );
  await first.close();
  const [second] = await inParallel(2, () => start({ database }));
  await settled(second);
  expect([hanging.calls.length, prompt.calls.length]).toEqual([2, 1]);
});

it('gives up on a call that gets no answer, and makes it again', async () => {
  const app = await listeningApp(server, (call) => (call > 1 ? 200 : undefined));
  const browser = new Journey(server, app, await server.addUser());
  await browser.login();
  await signOut(browser);
  await settled();
  expect(app.calls).toHaveLength(2);
});

describe('the end-session endpoint', () => {
  let browser: Journey;
  let query;
  beforeEach(async () => {
    browser = new Journey(
      server,
      await addApp(server, { access_token_format: 'jwt', resource_ids: ['api'] }),
      await server.addUser(),
    );
    query = { id_token_hint: (await browser.login()).id_token, post_logout_redirect_uri: AFTER_LOGOUT };
  });

  it('takes a POST from another site, and a hint that has expired and whose key has been rotated', async () => {
    await server.admin('POST', '/keys/rotate');
    travel(2 * 3600);
    const posted = await browser.request((await discover(server)).end_session_endpoint, {
      method: 'POST',
      body: formOf(query),
      headers: { cookie: '' },
    });
    expect([(await browser.request(posted.location)).location, await browser.isSignedIn()]).toEqual([
      AFTER_LOGOUT,
      false,
    ]);
    expect((await browser.endSession(query)).location).toBe(AFTER_LOGOUT);
  });

  it("asks first if the hint is of another browser or user, and takes no answer without the form's token", async () => {
    for (const user of [browser.user, await server.addUser()]) {
      const other = await new Journey(server, browser.app, user).signIn(user);
      const page = await other.endSession(query);
      expect([(await other.submit(page, { _csrf: 'forged' })).status, await other.isSignedIn()]).toEqual([
        403,
        true,
      ]);
      expect([(await other.submit(page)).location, await other.isSignedIn()]).toEqual([AFTER_LOGOUT, false]);
    }
    expect(await browser.isSignedIn()).toBe(true);
  });

  it("takes no access token for a hint, and no other client's id beside one", async () => {
    const { access_token } = await browser.login();
    const asked = await browser.endSession({ ...query, id_token_hint: access_token });
    const refused = await browser.endSession({ ...query, client_id: 'another' });
    expect([asked.status, refused.status, await browser.isSignedIn()]).toEqual([200, 400, true]);
    expect((await browser.submit(asked)).location).toBeNull();
  });

  it('returns to the app of a client_id once the user has confirmed, and at once if nobody is signed in', async () => {
    const named = { client_id: browser.app.client_id, post_logout_redirect_uri: AFTER_LOGOUT, state: 's' };
    const page = await browser.endSession(named);
    expect([page.status, await browser.isSignedIn()]).toEqual([200, true]);
    expect([
      (await browser.submit(page)).location,
      await browser.isSignedIn(),
      (await browser.endSession(named)).location,
    ]).toEqual([`${AFTER_LOGOUT}?state=s`, false, `${AFTER_LOGOUT}?state=s`]);
  });

  it.each([{ post_logout_redirect_uri: REDIRECT_URI }, { client_id: 'unknown' }])(
    'signs out and goes nowhere for %j without a hint',
    async (changes) => {
      const named = { client_id: browser.app.client_id, post_logout_redirect_uri: AFTER_LOGOUT, ...changes };
      const { status, location } = await browser.submit(await browser.endSession(named));
      expect([status, location, await browser.isSignedIn()]).toEqual([200, null, false]);
    },
  );

  it("asks when the hint's key has been revoked, and then returns to the app that is named", async () => {
    expect((await server.admin('DELETE', `/keys/${kidOf(query.id_token_hint)}`)).status).toBeLessThan(300);
    const { id_token_hint } = query;
    const [silent, fresh] = [
      await browser.ask({ id_token_hint, prompt: 'none' }),
      await browser.ask({ id_token_hint }),
    ];
    expect([silent.error, fresh.code, browser.pages]).toEqual([
      'login_required',
      expect.any(String),
      ['login'],
    ]);
    const somebodyElse = new Journey(server, browser.app, await server.addUser());
    expect([
      (await somebodyElse.ask({ id_token_hint })).error,
      (await browser.ask({ id_token_hint }, await addApp(server))).error,
    ]).toEqual(['login_required', 'invalid_request']);
    const named = { ...query, client_id: browser.app.client_id };
    expect((await new Journey(server, browser.app, browser.user).endSession(named)).location).toBeNull();
    const page = await browser.endSession(named);
    expect([page.status, await browser.isSignedIn()]).toEqual([200, true]);
    expect([(await browser.submit(page)).location, await browser.isSignedIn()]).toEqual([
      AFTER_LOGOUT,
      false,
    ]);
  });
});
