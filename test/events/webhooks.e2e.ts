import { Webhook } from 'standardwebhooks';
import { eventually, travel } from '../support/helpers';
import { bearer, send } from '../support/http';
import { freePort } from '../support/process';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { addWebhook, eventsOf, receiver } from './support';

const settings = { PERENNIAL_ENCRYPTION_KEY: 'a key of more than thirty-two characters' };
let server: TestServer;
let app, user;

beforeAll(async () => {
  server = await start({ settings });
  [app, user] = [await server.addClient(), await server.addUser()];
});
afterEach(async () => {
  for (const { id } of await server.listAll('/webhooks')) await server.admin('DELETE', `/webhooks/${id}`);
});

const read = async ({ path }) => (await server.admin('GET', path)).body;
const test = async ({ path }) => (await server.admin('POST', `${path}/test`)).body;

it('posts the events of its types from then on, signed, whichever instance has them', async () => {
  const [some, all] = [await receiver(), await receiver()];
  const other = await start({
    database: server.database,
    settings: { ...settings, PERENNIAL_EVENT_DAYS: '0' },
  });
  await server.login(app, user);
  const one = await addWebhook(server, { url: some.url, types: ['app_signed_in'] });
  const two = await addWebhook(server, { url: all.url });
  expect(one.secret).toMatch(/^whsec_[A-Za-z0-9+/]{43}=$/);
  await server.login(app, user);
  const event = (await eventsOf(server, { type: 'app_signed_in' })).at(-1);
  await eventually(() =>
    expect(some.taken(one.secret)).toEqual([{ type: event.type, timestamp: event.time, data: event }]),
  );
  expect(some.requests[0]).toMatchObject({ url: '/hook/s3cret-path', headers: { 'webhook-id': event.id } });

  await other.login(app, user);
  await server.addUser();
  await eventually(async () => expect([all.requests.length, (await read(two)).pending]).toEqual([5, 0]));
  await other.close();
  expect(
    all
      .taken(two.secret)
      .map(({ type }) => type)
      .sort(),
  ).toEqual(['admin_change', 'app_signed_in', 'app_signed_in', 'login_succeeded', 'login_succeeded']);
  expect((await eventsOf(server, { type: 'app_signed_in' })).at(-1)).toEqual(event);
  expect(await read(two)).toMatchObject({ last_success_at: expect.any(String), last_failures: [] });
});

it('tries again under the same id, follows no redirect, and shows the failure', async () => {
  const end = await receiver(307);
  const hook = await addWebhook(server, { url: end.url, types: ['login_succeeded'] });
  await server.login(app, user);
  await eventually(() => expect(end.requests).not.toEqual([]));
  end.status = 204;
  await eventually(async () => expect((await read(hook)).pending).toBe(0));
  const [first, last] = [end.requests[0], end.requests.at(-1)];
  expect(end.taken(hook.secret)).toHaveLength(1);
  expect([last.url, last.body, last.headers['webhook-id']]).toEqual([
    first.url,
    first.body,
    first.headers['webhook-id'],
  ]);
  expect(Number(last.headers['webhook-timestamp'])).toBeGreaterThan(
    Number(first.headers['webhook-timestamp']),
  );
  expect((await read(hook)).last_failures.at(-1)).toEqual({
    time: expect.any(String),
    type: 'login_succeeded',
    attempt: 1,
    status: 307,
    reason: 'status 307',
  });
});

it('is turned off by 410, and on again by an admin', async () => {
  const end = await receiver(410);
  const hook = await addWebhook(server, { url: end.url, types: ['login_succeeded'] });
  await server.login(app, user);
  await eventually(async () => expect(await read(hook)).toMatchObject({ enabled: false, pending: 0 }));
  expect((await server.listAll(`/audit?target=${hook.id}`))[0]).toMatchObject({
    actor: '(webhook receiver)',
    changes: { enabled: { to: false } },
  });
  await server.login(app, user);
  await eventsOf(server);
  expect([(await read(hook)).pending, end.requests.length]).toEqual([0, 1]);
  end.status = 204;
  await server.admin('PATCH', hook.path, { ...(await read(hook)), enabled: true });
  await server.login(app, user);
  await eventually(() => expect(end.taken(hook.secret)).toHaveLength(1));
});

it('says how a test has fared, and keeps the last ten failures', async () => {
  const end = await receiver(500);
  const hook = await addWebhook(server, { url: `http://127.0.0.1:${await freePort()}/`, enabled: false });
  expect(await test(hook)).toEqual({ delivered: false, status: null, reason: 'ECONNREFUSED' });
  await server.admin('PATCH', hook.path, { url: end.url });
  for (let count = 0; count < 10; count++) await test(hook);
  end.status = 204;
  expect(await test(hook)).toEqual({ delivered: true, status: 204, reason: null });
  expect(end.taken(hook.secret)).toMatchObject([{ type: 'webhook_test' }]);
  expect((await read(hook)).last_failures.map(({ status }) => status)).toEqual(Array(10).fill(500));
});

it('signs with the old secret too, for as long as the overlap lasts', async () => {
  const end = await receiver();
  const hook = await addWebhook(server, { url: end.url, types: ['signed_out'] });
  const { secret } = (await server.admin('POST', `${hook.path}/secret`, { overlap_seconds: 60 })).body;
  await test(hook);
  expect([secret === hook.secret, end.taken(secret).length, end.taken(hook.secret).length]).toEqual([
    false,
    1,
    1,
  ]);
  travel(61);
  await test(hook);
  const { body, headers } = end.requests[1];
  expect(new Webhook(secret).verify(body, headers)).toMatchObject({ type: 'webhook_test' });
  expect(() => new Webhook(hook.secret).verify(body, headers)).toThrow('No matching signature');
});

it('shows its secret once, and its URL only to a full admin', async () => {
  const end = await receiver(500);
  const hook = await addWebhook(server, { url: end.url });
  await server.addUser();
  const reader = await server.addClient({ scope: ['perennial:admin:read'] });
  const headers = bearer((await server.token(reader)).body.access_token);
  const [shown] = (await send(`${server.url}/admin/webhooks`, { headers })).body.items;
  expect([shown.url, (await read(hook)).url]).toEqual([`${end.origin}/…`, end.url]);
  expect((await server.admin('PATCH', hook.path, shown)).body.errors).toMatchObject([{ field: 'url' }]);
  const stored = [];
  for (const table of ['webhooks', 'audit', 'events', 'outbox', 'data_keys'])
    stored.push(await server.database.query(`SELECT * FROM perennial_${table}`));
  expect(JSON.stringify([shown, stored])).not.toContain('s3cret-path');
  expect(JSON.stringify([await read(hook), stored])).not.toContain(hook.secret.slice('whsec_'.length));

  expect((await read(hook)).pending).toBe(2);
  await server.admin('DELETE', hook.path);
  expect(await server.database.count('perennial_outbox')).toBe(0);
  expect((await server.listAll(`/audit?target=${hook.id}`)).map(({ action }) => action)).toEqual([
    'webhook.delete',
    'webhook.create',
  ]);
});

it.each([
  [{ url: undefined }, /url is required/],
  [{ url: 'ftp://127.0.0.1/' }, /http or https/],
  [{ url: 'http://me:secret@127.0.0.1/' }, /user name or password/],
  [{ types: ['login'] }, /login, which is no type/],
  [{ types: ['token_checked'] }, /only counted/],
  [{ secret: 'whsec_mine' }, /secret is not a known field/],
])('refuses %j', async (input, detail) => {
  const { body } = await server.admin('POST', '/webhooks', {
    url: 'http://127.0.0.1/',
    enabled: false,
    ...input,
  });
  expect(body).toMatchObject({ status: 400, detail: expect.stringMatching(detail) });
});
