import { decodeJwt } from 'jose';
import { SessionClients } from '@perennial/domain/sessions';
import { Database } from '@perennial/platform/database';
import { startApplication } from '../../apps/server/start-server';
import { Api, REDIRECT_URI } from '../support/api';
import { afterFile } from '../support/clean-up';
import type { TestDatabase } from '../support/database';
import { eventually, inParallel, travel } from '../support/helpers';
import { createServableDatabase } from '../support/migrated-database';
import { spawnServer } from '../support/process';
import { baseSettings, start } from '../support/server';
import { addApp, Journey, logoutReceiver } from './provider';

const HOUR = 3_600_000;
const hangs = () => undefined;

async function listeningApp(server: Api, statusOf?: Parameters<typeof logoutReceiver>[0]) {
  const { uri, calls } = await logoutReceiver(statusOf);
  const sids = () => calls.map(({ form }) => decodeJwt(form.logout_token).sid).sort();
  return { ...(await addApp(server, { backchannel_logout_uri: uri })), calls, sids };
}

const insert = (database: TestDatabase, table: string, rows: object[]) =>
  database.query(
    `INSERT INTO ${table} (${Object.keys(rows[0])}) VALUES ${rows.map((row) => `(${Object.keys(row).fill('?')})`)}`,
    rows.flatMap(Object.values),
  );
const idsIn = async (database: TestDatabase, table: string) =>
  (await database.query(`SELECT id FROM ${table}`)).map(({ id }) => id).sort();
const sids = (count: number) => Array.from({ length: count }, (_, index) => `sid-${index}`).sort();

const message = ({ client_id }, sid: string, changes = {}) => ({
  id: sid,
  kind: 'logout',
  destination: client_id,
  payload: JSON.stringify({ sid, subject: 'ann' }),
  attempts: 0,
  due_at: Date.now() - HOUR,
  expires_at: Date.now() + HOUR,
  ...changes,
});

const signIn = ({ client_id }, sid: string, changes = {}) => ({
  ...{ id: sid, sid, session_id: sid, client_id, user_name: 'ann', subject: 'ann', attempts: 0 },
  due_at: null,
  expires_at: Date.now() + HOUR,
  ...changes,
});

describe('a sign-out from one app', () => {
  let server: Api;
  let database: TestDatabase;
  let signOut: (whose, options?) => Promise<void>;
  beforeAll(async () => {
    database = await createServableDatabase();
    const { app, server: running } = await startApplication({ settings: baseSettings(database) });
    afterFile(() => running.close({ quietMs: 0 }));
    server = new Api(running.url);
    signOut = (whose, options) =>
      app
        .get(Database)
        .transaction(
          (each) => app.get(SessionClients).signOut(each, { ...whose, spared: { contexts: [] } }),
          options,
        );
  });

  it('lets the session sign in to it again before it has been told, and then sends no late token', async () => {
    const [app, other] = [await listeningApp(server, () => 503), await listeningApp(server)];
    const browser = new Journey(server, app, await server.addUser());
    const [{ claims }, { code }] = [await browser.login(), await browser.ask()];
    await browser.login({}, other);
    await signOut({ userName: browser.user.username, clientId: app.client_id });
    expect((await server.redeem(app, code, { redirect_uri: REDIRECT_URI })).body.error).toBe('invalid_grant');
    expect(await database.count('perennial_outbox')).toBe(1);
    expect((await browser.login()).claims.sid).toBe(claims.sid);
    // The app takes none, so a message that has gone has been dropped.
    await eventually(async () => expect(await database.count('perennial_outbox')).toBe(0));
    expect(other.calls).toEqual([]);
    expect(await database.count('perennial_session_clients', `sid = '${claims.sid}'`)).toBe(2);
  });

  it('tells nobody if it is undone, and each session once if it is done twice at once', async () => {
    const app = await listeningApp(server);
    const whose = { userName: 'ann', clientId: app.client_id };
    const left = async () => [
      await database.count('perennial_session_clients', "user_name = 'ann' AND due_at IS NULL"),
      await database.count('perennial_outbox'),
    ];
    await insert(
      database,
      'perennial_session_clients',
      sids(3).map((sid) => signIn(app, sid)),
    );
    await signOut(whose, { rollBack: true });
    expect(await left()).toEqual([3, 0]);
    await inParallel(4, () => signOut(whose));
    await eventually(async () => expect(await left()).toEqual([0, 0]));
    expect(app.sids()).toEqual(sids(3));
  });
});

it('shares a backlog between two instances, and sends nothing that has expired, is not due or is of another kind', async () => {
  const first = await start();
  const { database } = first;
  const app = await listeningApp(first);
  await first.close();
  await insert(database, 'perennial_outbox', [
    ...sids(40).map((sid) => message(app, sid)),
    message(app, 'expired', { expires_at: Date.now() - 1 }),
    message(app, 'leased', { due_at: Date.now() + HOUR }),
    message(app, 'unknown', { kind: 'of a later release' }),
  ]);
  const servers = await inParallel(2, () => start({ database }));
  await eventually(async () =>
    expect(await idsIn(database, 'perennial_outbox')).toEqual(['expired', 'leased', 'unknown']),
  );
  for (const server of servers) await server.close();
  expect(app.sids()).toEqual(sids(40));
});

it('reaches an app whose message waits behind many for one that hangs', async () => {
  const server = await start();
  const [hanging, prompt] = [await listeningApp(server, hangs), await listeningApp(server)];
  await insert(
    server.database,
    'perennial_outbox',
    sids(40).map((sid) => message(hanging, sid)),
  );
  const browser = new Journey(server, prompt, await server.addUser());
  await browser.login();
  await browser.submit(await browser.request('/logout'));
  await eventually(() => expect(prompt.calls).toHaveLength(1));
  // An instance has room for 32.
  expect(hanging.calls.length).toBeLessThan(32);
  await server.close();
});

it('sends a token again whose instance was killed while it waited for the answer', async () => {
  const database = await createServableDatabase();
  const doomed = await spawnServer(database);
  let status: number | undefined = undefined;
  const app = await listeningApp(doomed, () => status);
  const browser = new Journey(doomed, app, await doomed.addUser());
  const { claims } = await browser.login();
  await browser.submit(await browser.request('/logout'));
  await eventually(() => expect(app.calls).not.toEqual([]));
  await doomed.stop('SIGKILL');
  app.calls.length = 0;
  status = 200;
  travel(60);
  const heir = await start({ database });
  await eventually(async () => expect(await database.count('perennial_outbox')).toBe(0));
  expect(app.sids()).toEqual([claims.sid]);
  await heir.close();
});

it('leaves a message alone when its delivery fails after another instance has taken it over', async () => {
  const server = await start();
  const { database } = server;
  const app = await listeningApp(server, hangs);
  await insert(database, 'perennial_outbox', [message(app, 'sid')]);
  await eventually(() => expect(app.calls).not.toEqual([]));
  const leaseEnd = Date.now() + HOUR;
  await database.query('UPDATE perennial_outbox SET attempts = attempts + 1, due_at = ?', [leaseEnd]);
  await server.close();
  expect(await database.count('perennial_outbox', `due_at = ${leaseEnd}`)).toBe(1);
});

it('sends once each notice that storage format 2 has left, but none that it may be sending', async () => {
  const first = await start();
  const { database } = first;
  const app = await listeningApp(first);
  await first.close();
  const due_at = Date.now() - HOUR;
  await insert(database, 'perennial_session_clients', [
    ...sids(105).map((sid) => signIn(app, sid, { due_at, attempts: 2 })),
    signIn(app, 'expired', { due_at, expires_at: Date.now() - 1 }),
    signIn(app, 'leased', { due_at: Date.now() + HOUR }),
    signIn(app, 'signed in'),
  ]);
  const servers = await inParallel(2, () => start({ database }));
  await eventually(async () =>
    expect([
      await idsIn(database, 'perennial_session_clients'),
      await idsIn(database, 'perennial_outbox'),
    ]).toEqual([['expired', 'leased', 'signed in'], []]),
  );
  for (const server of servers) await server.close();
  expect(app.sids()).toEqual(sids(105));
});
