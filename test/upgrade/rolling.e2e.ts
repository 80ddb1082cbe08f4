import { join } from 'node:path';
import { afterPassword, secretOn } from '../account/authenticator';
import { REFERENCE_DDL } from '../adoption/installations';
import { addApp, Journey, logoutReceiver } from '../openid/provider';
import { keysIn, raceChecks, rowsIn } from '../resilience/race-checks';
import { REDIRECT_URI } from '../support/api';
import { createDatabase, isMysql } from '../support/database';
import { eventually } from '../support/helpers';
import { launch, listening, spawnServer } from '../support/process';
import { startRedis } from '../support/redis-server';
import { baseSettings } from '../support/server';
import { Visitor } from '../support/visitor';

/** Holds a build of each released format, which `test/scripts/releases.sh` makes. */
const RELEASES = process.env.TEST_RELEASES;

(RELEASES ? describe : describe.skip).each([
  [1, 'database'],
  [2, 'database'],
  [2, 'redis'],
])('the release of storage format %d beside this one, with tokens in the %s', (format, store) => {
  let setUp;
  let settings;
  const earlier = (database, command: string) =>
    launch([process.execPath, join(RELEASES!, `format-${format}/dist/apps/server/main.js`), command], {
      ...baseSettings(database),
      ...settings,
      // Format 1 could log in to MySQL 8 and 9 only over TLS.
      ...(database.url.match(/\/\/[^/]+:[^/]+@/) && { DATABASE_URL: `${database.url}?sslMode=REQUIRED` }),
    });
  beforeAll(async () => {
    const database = await createDatabase();
    const redis = store === 'redis' ? await startRedis() : undefined;
    settings = redis?.settings;
    if (isMysql) await database.script(REFERENCE_DDL);
    expect((await earlier(database, 'migrate').exited).code).toBe(0);
    setUp = {
      database,
      count: redis ? keysIn(redis) : rowsIn(database),
      servers: [await listening(earlier(database, 'serve')), await spawnServer(database, settings)],
    };
  });
  afterAll(() => Promise.all(setUp.servers.map((server) => server.stop())));

  raceChecks(() => setUp);

  it.each([
    ['old', 0, 1],
    ['new', 1, 0],
  ])('goes on with what the %s one began', async (_, from, to) => {
    const [begins, continues] = [setUp.servers[from], setUp.servers[to]];
    const [client, user] = [await begins.addClient({ rotate_refresh_tokens: true }), await begins.addUser()];
    const rotated = (
      await begins.admin('POST', `/clients/${client.client_id}/secret`, { overlap_seconds: 600 })
    ).body;
    const visitor = await new Visitor(begins.url).signIn(user);
    const page = await visitor.authorize(client.client_id);
    visitor.url = continues.url;
    const { location } = await visitor.submit(page, { decision: 'allow_all' });
    const { refresh_token } = (await begins.redeem(client, new URL(location).searchParams.get('code'))).body;
    await continues.admin('PATCH', `/clients/${client.client_id}`, { trusted: true });
    const { access_token } = (await continues.refresh(rotated, refresh_token)).body;
    await eventually(async () => expect((await begins.token(client)).status).toBe(200));
    expect(await begins.isLive(access_token)).toBe(true);
    await continues.admin('PATCH', `/users/${user.username}`, { enabled: false });
    expect(await begins.isLive(access_token)).toBe(false);
  });

  if (format === 2 && store === 'database') {
    it.each([
      ['old', 0, 1],
      ['new', 1, 0],
    ])('finds the pending login and the enrolment of the %s one', async (_, from, to) => {
      const [begins, continues] = [setUp.servers[from], setUp.servers[to]];
      const pending = await afterPassword(begins, await begins.addUser({ password_change_required: true }));
      expect((await pending.visitor.request(continues.url + pending.path)).status).toBe(200);
      const visitor = await new Visitor(begins.url).signIn(await begins.addUser());
      const secret = secretOn(await visitor.request('/account/totp'));
      expect(secretOn(await visitor.request(`${continues.url}/account/totp`))).toBe(secret);
    });

    it('redeems no code at the old one after a sign-out at the new one', async () => {
      const [old, current] = setUp.servers;
      const { uri, calls } = await logoutReceiver();
      const app = await addApp(old, { backchannel_logout_uri: uri });
      const browser = new Journey(old, app, await old.addUser());
      await browser.login();
      const { code } = await browser.ask();
      browser.url = current.url;
      await browser.submit(await browser.request('/logout'));
      expect((await old.redeem(app, code, { redirect_uri: REDIRECT_URI })).body.error).toBe('invalid_grant');
      await eventually(() => expect(calls).toHaveLength(1));
    });

    it('sends the logout token that an old one leaves behind when it is replaced', async () => {
      const database = await createDatabase();
      const old = await listening(earlier(database, 'serve'));
      const current = await spawnServer(database);
      let status: number | undefined = undefined;
      const { uri, calls } = await logoutReceiver(() => status);
      const browser = new Journey(
        old,
        await addApp(old, { backchannel_logout_uri: uri }),
        await old.addUser(),
      );
      await browser.login();
      await browser.submit(await browser.request('/logout'));
      await eventually(() => expect(calls).not.toEqual([]));
      await old.stop();
      calls.length = 0;
      status = 200;
      await eventually(() => expect(calls).toHaveLength(1));
      await current.stop();
    });
  }

  it('lets the old one start again on the upgraded database', async () => {
    const restarted = await listening(earlier(setUp.database, 'serve'));
    expect((await restarted.token(await restarted.addClient())).status).toBe(200);
  });
});
