import { ClientUsage } from '@perennial/domain/events';
import { DatabaseUnavailableError } from '@perennial/platform/database';
import { sha256 } from '@perennial/platform/secrets';
import { uniqueName } from '../support/api';
import { newKey } from '../support/client-keys';
import { travel } from '../support/helpers';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { Visitor } from '../support/visitor';

let server: TestServer;
beforeAll(async () => {
  server = await start();
});

const TIME = expect.stringMatching(/Z$/);
const clientOf = async ({ client_id }) => (await server.admin('GET', `/clients/${client_id}`)).body;
const usedAt = async (client) => (await clientOf(client)).last_used_at;
const loginAt = async ({ username }) => (await server.admin('GET', `/users/${username}`)).body.last_login_at;
/** What it notes reaches the database when it is closed, if not before. */
const another = (settings = {}) => start({ database: server.database, settings });

describe('a client', () => {
  it('is used by getting a token or proving who it is, and not by being named', async () => {
    const key = newKey();
    const [api, withKey, spa] = [
      await server.addClient(),
      await server.addClient({ jwks: key.jwks }),
      await server.addClient({ public: true }),
    ];
    await server.token({ ...api, client_secret: 'wrong' });
    await server.refresh(spa, 'made up');
    expect([await usedAt(api), await usedAt(withKey), await usedAt(spa)]).toEqual([null, null, null]);

    await server.post('/oauth/check_token', api, { token: 'any' });
    await server.post('/oauth/introspect', withKey, {
      token: 'any',
      ...(await key.assert(withKey.client_id, server.url)),
    });
    await server.login(spa, await server.addUser());
    expect([await usedAt(api), await usedAt(withKey), await usedAt(spa)]).toEqual([TIME, TIME, TIME]);
    expect(await server.listAll(`/clients?search=${api.client_id}`)).toMatchObject([
      { last_used_at: await usedAt(api) },
    ]);
  });

  it('is not changed by being used', async () => {
    const client = await server.addClient();
    const path = `/clients/${client.client_id}`;
    const etag = (await server.admin('GET', path)).headers.get('etag');
    await server.token(client);
    const shown = await clientOf(client);
    const { status, body } = await server.admin('PUT', path, shown, { 'if-match': etag });
    expect([status, body.last_used_at]).toEqual([200, TIME]);
    expect(await server.listAll(`/audit?target=${client.client_id}`)).toHaveLength(1);
    expect((await server.admin('GET', '/clients/export')).text).not.toContain('last_used_at');
  });

  it('shows whether the old secret of the present overlap is in use', async () => {
    const first = await server.addClient();
    const rotate = async () =>
      (await server.admin('POST', `/clients/${first.client_id}/secret`, { overlap_seconds: 3600 })).body;
    const oldUsedAt = async () => (await clientOf(first)).previous_secret_last_used_at;
    await server.token(first);
    const second = await rotate();
    await server.token(second);
    expect(await oldUsedAt()).toBeNull();

    const other = await another();
    await other.token(first);
    await other.close();
    await server.admin('PATCH', `/clients/${first.client_id}`, { trusted: true });
    expect(await oldUsedAt()).toEqual(TIME);
    expect((await rotate()).previous_secret_last_used_at).toBeNull();
    await server.token(second);
    expect(await oldUsedAt()).toEqual(TIME);
    await server.admin('DELETE', `/clients/${first.client_id}/secret/previous`);
    expect(await oldUsedAt()).toBeNull();
  });

  it('is shown its new secret, even if its use cannot be read just then', async () => {
    const { client_id } = await server.addClient();
    jest.spyOn(ClientUsage.prototype, 'of').mockRejectedValue(new DatabaseUnavailableError('gone'));
    const { body } = await server.admin('POST', `/clients/${client_id}/secret`);
    expect([(await server.token(body)).status, (await clientOf(body)).status]).toEqual([200, 503]);
  });

  it('inherits nothing from one that SQL has deleted', async () => {
    const client = await server.addClient();
    travel(-10);
    await server.token(client);
    travel(0);
    await server.database.query('DELETE FROM oauth_client_details WHERE client_id = ?', [client.client_id]);
    expect((await server.addClient({ client_id: client.client_id })).last_used_at).toBeNull();
  });
});

it("shows a user's last login, and neither a failure nor a refresh", async () => {
  const [app, user] = [await server.addClient(), await server.addUser()];
  await server.login(app, { ...user, password: 'wrong' });
  expect(await loginAt(user)).toBeNull();
  const { refresh_token } = (await server.login(app, user)).body;
  const first = await loginAt(user);
  travel(60);
  await server.refresh(app, refresh_token);
  expect([first, await loginAt(user)]).toEqual([TIME, first]);
  await new Visitor(server.url).signIn(user);
  const [shown] = await server.listAll(`/users?search=${user.username}`);
  expect(Date.parse(shown.last_login_at) - Date.parse(first)).toBeGreaterThanOrEqual(60_000);
  expect((await server.admin('PUT', `/users/${user.username}`, shown)).body).toEqual(shown);
});

it('never moves backwards, also where no events are kept', async () => {
  const [app, user] = [await server.addClient(), await server.addUser()];
  const [slow, quick] = [await another(), await another({ PERENNIAL_EVENT_DAYS: '0' })];
  await slow.login(app, user);
  travel(60);
  const since = Date.now();
  await quick.login(app, user);
  await quick.close();
  await slow.close();
  for (const time of [await usedAt(app), await loginAt(user)])
    expect(Date.parse(time)).toBeGreaterThanOrEqual(since);
});

it('gives a name that is taken again nothing, even what another instance writes late', async () => {
  const other = await another();
  const [app, user] = [await server.addClient(), await server.addUser()];
  await other.login(app, user);
  await server.login(app, user);
  await server.admin('DELETE', `/clients/${app.client_id}?permanent=true`);
  await server.admin('DELETE', `/users/${user.username}`);
  const again = await server.addClient({ client_id: app.client_id });
  await server.addUser(user);
  // A table without times of creation cannot tell the two apart.
  await server.database.query('UPDATE oauth_client_details SET create_time = NULL');
  await other.close();
  expect([await usedAt(app), await loginAt(user)]).toEqual([null, null]);

  const third = await another();
  await third.login(again, user);
  await third.close();
  expect([await usedAt(app), await loginAt(user)]).toEqual([TIME, TIME]);
  // The purge would take a row that had kept the expiry of the deletion.
  const row = `id = '${sha256(`client ${app.client_id}`)}' AND expires_at IS NULL`;
  expect(await server.database.count('perennial_last_uses', row)).toBe(1);
});

it('tells namesakes of another source apart, and knows one person in two apps', async () => {
  const [office, reports, shop] = [
    await server.addClient(),
    await server.addClient(),
    await server.addClient(),
  ];
  const username = uniqueName('kim');
  const findUser = async (name: string, { clientId }) =>
    name === username
      ? {
          username,
          authorities: [],
          enabled: true,
          passwordHash: clientId === shop.client_id ? '{noop}shop' : '{noop}work',
        }
      : undefined;
  const withSource = () => start({ database: server.database, userSource: { findUser } });
  const [one, other] = [await withSource(), await withSource()];
  expect((await one.login(office, { username, password: 'work' })).status).toBe(200);
  await one.close();
  const seenFrom = async ({ client_id }) =>
    (await other.admin('GET', `/users/${username}?login_context=client_id%3D${client_id}`)).body
      .last_login_at;
  expect([await seenFrom(office), await seenFrom(reports), await seenFrom(shop)]).toEqual([TIME, TIME, null]);
});
