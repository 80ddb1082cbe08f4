import { Database, DatabaseUnavailableError } from '@perennial/platform/database';
import { Log } from '@perennial/platform/observability';
import { Publisher } from '../../../libs/domain/events/recording/publisher';
import { insert, range } from '../../cost/installation';
import { eventually, inParallel, travel } from '../../support/helpers';
import { cli } from '../../support/process';
import { start } from '../../support/server';
import type { TestServer } from '../../support/server';
import { Visitor } from '../../support/visitor';
import { addWebhook, DAY, eventsOf, metricOf, receiver, refuseEvents, totalsOf, typesOf } from '../support';

const LOGIN = ['login_succeeded', 'app_signed_in'];
let server: TestServer;
let app, user;

beforeAll(async () => {
  server = await start();
});
beforeEach(async () => {
  [app, user] = [await server.addClient(), await server.addUser()];
});
afterEach(async () => {
  for (const { id } of await server.listAll('/webhooks')) await server.admin('DELETE', `/webhooks/${id}`);
});

const lost = () => metricOf(server, 'perennial_events_lost_total');
const own = () => ({ client_id: app.client_id });

/** Has the transactions that write events or counts end in an outage, before or after their commit. */
function failWrites(when: 'before' | 'after') {
  const { transaction } = Database.prototype;
  const state = { isOn: true, failures: 0 };
  jest.spyOn(Database.prototype, 'transaction').mockImplementation(async function (
    this: Database,
    work,
    options,
  ) {
    if (!state.isOn || !String(work).includes('destination.write'))
      return transaction.call(this, work, options);
    if (when === 'after') await transaction.call(this, work, options);
    state.failures++;
    throw new DatabaseUnavailableError('The connection is lost');
  });
  return state;
}

it('fails no login and no admin change for an event that is refused, and loses no other', async () => {
  const [victim, before] = [await server.addUser(), await lost()];
  const mend = await refuseEvents(server.database, `NEW.user_name = '${victim.username}'`);
  const answers = await inParallel(3, (index) => server.login(app, index === 1 ? victim : user));
  const { body } = await server.admin('PATCH', `/users/${victim.username}`, { enabled: false });
  const listed = await eventsOf(server, { ...own(), type: 'app_signed_in' });
  await mend();
  expect(answers.map(({ status }) => status)).toEqual([200, 200, 200]);
  expect(body).toMatchObject({ enabled: false, last_login_at: expect.any(String) });
  expect(await server.listAll(`/audit?target=${victim.username}`)).toHaveLength(2);
  expect([listed.map(({ user_name }) => user_name), (await lost()) - before]).toEqual([
    [user.username, user.username],
    3,
  ]);
});

it.each(['before', 'after'] as const)('stores each event once after an outage %s a commit', async (when) => {
  const end = await receiver();
  const hook = await addWebhook(server, { url: end.url, types: ['app_signed_in'] });
  const before = await lost();
  await totalsOf(server);
  const outage = failWrites(when);
  for (let count = 0; count < 2; count++) {
    expect((await server.login(app, user)).status).toBe(200);
    await Promise.all([eventsOf(server, own()), totalsOf(server)]);
  }
  outage.isOn = false;
  expect(outage.failures).toBeGreaterThanOrEqual(4);
  expect([await typesOf(server, own()), await totalsOf(server, own()), await lost()]).toEqual([
    [...LOGIN, ...LOGIN],
    { login_succeeded: 2, app_signed_in: 2, token_issued: 2 },
    before,
  ]);
  await eventually(async () => expect((await server.admin('GET', hook.path)).body.pending).toBe(0));
  expect(end.taken(hook.secret)).toHaveLength(2);
});

it('stores a backlog that is too slow for one transaction, each event once', async () => {
  const { publish } = Publisher.prototype;
  const outage = failWrites('before');
  await inParallel(8, () => server.login(app, user));
  jest.spyOn(Publisher.prototype, 'publish').mockImplementation(async function (
    this: Publisher,
    transaction,
    events,
  ) {
    await publish.call(this, transaction, events);
    if (events.length > 2) throw new DatabaseUnavailableError('No answer in time');
  });
  outage.isOn = false;
  await eventually(async () => expect(await typesOf(server, own())).toHaveLength(16));
});

it('holds 20,000 events in an outage, and counts the rest as lost', async () => {
  const listen = jest.spyOn(Log.prototype, 'onEvent');
  const other = await start({ database: server.database });
  const outage = failWrites('before');
  for (let count = 0; count < 20_005; count++) (listen.mock.contexts[0] as Log).security('signed_out', {});
  expect([
    (await other.login(app, user)).status,
    await metricOf(other, 'perennial_events_lost_total'),
  ]).toEqual([200, 7]);
  await other.close();
  outage.isOn = false;
});

it('shows the events of another instance unasked, and stores the last ones at a stop', async () => {
  const other = await start({ database: server.database });
  await other.login(app, user);
  await eventually(async () => expect(await typesOf(server, own())).toEqual(LOGIN));
  await other.login(app, user);
  await other.close();
  expect([await typesOf(server, own()), (await totalsOf(server, own())).token_issued]).toEqual([
    [...LOGIN, ...LOGIN],
    2,
  ]);
});

it('sends the messages of an instance that has stopped, and of a command', async () => {
  const end = await receiver(0);
  const first = await start();
  const hook = await addWebhook(first, { url: end.url, types: ['admin_change'] });
  await first.addUser();
  await eventually(() => expect(end.requests).toHaveLength(1));
  await first.close();
  expect((await cli(first.database, ['keys', 'rotate'])).code).toBe(0);
  end.status = 204;
  const second = await start({ database: first.database });
  await eventually(() =>
    expect(
      end
        .taken(hook.secret)
        .map(({ data }) => data.action)
        .sort(),
    ).toEqual(['key.rotate', 'user.create']),
  );
  expect((await second.admin('GET', hook.path)).body.last_failures).toEqual([]);
  await second.close();
});

it('works off a long backlog from two instances, and sends each message once', async () => {
  const end = await receiver();
  const other = await start({ database: server.database });
  const hook = await addWebhook(server, { url: end.url, types: ['admin_change'] });
  const shape = { public: true, web_server_redirect_uri: ['https://app.example.com'] };
  await inParallel(2, (half) =>
    [server, other][half].admin('POST', '/clients/import', {
      clients: range(0, 60).map((number) => ({ client_id: `imported-${half}-${number}`, ...shape })),
    }),
  );
  await eventually(async () => expect((await server.admin('GET', hook.path)).body.pending).toBe(0));
  await other.close();
  const targets = end.taken(hook.secret).map(({ data }) => data.target);
  expect([targets.length, new Set(targets).size]).toEqual([120, 120]);
});

it('lets receivers that hang hold up no other webhook and no logout', async () => {
  const [dead, live, logouts] = [await receiver(0), await receiver(), await receiver()];
  const other = await start();
  const types = ['login_succeeded'];
  for (let count = 0; count < 15; count++) await addWebhook(other, { url: dead.url, types });
  await addWebhook(other, { url: live.url, types });
  expect((await other.admin('POST', '/webhooks', { url: live.url })).status).toBe(409);
  const client = await other.addClient({ scope: ['openid'], backchannel_logout_uri: logouts.url });
  await other.addUser(user);
  for (let count = 0; count < 5; count++) await other.login(client, user);
  await eventually(() => expect(dead.requests).toHaveLength(15 * 4));
  const visitor = await new Visitor(other.url).signIn(user);
  await other.redeem(client, (await visitor.approve(client.client_id, { scope: 'openid' })).code);
  await visitor.submit(await visitor.request('/logout'));
  await eventually(() => expect([live.requests.length, logouts.requests.length]).toEqual([6, 1]));
  // No attempt has had to time out for that.
  expect((await other.listAll('/webhooks')).flatMap(({ last_failures }) => last_failures)).toEqual([]);
  await other.close();
});

it("bounds a dead receiver's backlog, of which strangers get half", async () => {
  const hook = await addWebhook(server, {
    url: (await receiver(500)).url,
    types: [...LOGIN, 'login_failed'],
  });
  const later = Date.now() + DAY * 1000;
  const message = {
    kind: 'webhook',
    destination: hook.id,
    payload: '{}',
    attempts: 9,
    due_at: later,
    expires_at: later,
  };
  await insert(
    server.database,
    'perennial_outbox',
    range(0, 9997).map((id) => ({ id: `old-${id}`, ...message })),
  );
  const pending = async () => (
    await eventsOf(server, own()),
    (await server.admin('GET', hook.path)).body.pending
  );
  await server.login(app, { ...user, password: 'wrong' });
  expect(await pending()).toBe(9997);
  await inParallel(2, () => server.login(app, user));
  expect([await pending(), await metricOf(server, 'perennial_webhook_messages_dropped_total')]).toEqual([
    10_000, 2,
  ]);
  expect(await typesOf(server, own())).toHaveLength(5);
});

it("purges by today's retention, and keeps the times of last use", async () => {
  const { database } = server;
  const old = await server.addUser();
  travel(-10 * DAY);
  await server.login(app, old);
  travel(0);
  await server.login(app, user);
  const stored = async () => [
    await database.count('perennial_events', `client_id = '${app.client_id}' AND type = 'app_signed_in'`),
    await database.count(
      'perennial_event_counts',
      `client_id = '${app.client_id}' AND type = 'app_signed_in'`,
    ),
  ];
  await Promise.all([eventsOf(server, own()), totalsOf(server)]);
  const shorter = await start({ database, settings: { PERENNIAL_EVENT_DAYS: '7' } });
  expect([
    await stored(),
    await typesOf(shorter, own()),
    (await totalsOf(shorter, own())).app_signed_in,
  ]).toEqual([[2, 2], LOGIN, 1]);
  await cli(database, ['purge'], { PERENNIAL_EVENT_DAYS: '7' });
  expect(await stored()).toEqual([1, 1]);
  await cli(database, ['purge'], { PERENNIAL_EVENT_DAYS: '0' });
  expect(await stored()).toEqual([0, 0]);
  await eventually(async () =>
    expect((await shorter.admin('GET', `/users/${user.username}`)).body.last_login_at).toEqual(
      expect.any(String),
    ),
  );
});
