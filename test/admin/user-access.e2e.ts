import { isSignedIn } from '../account/authenticator';
import { uniqueName } from '../support/api';
import { createDatabase } from '../support/database';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { Visitor } from '../support/visitor';

const FIREFOX = 'Mozilla/5.0 (X11; Linux x86_64; rv:128.0) Gecko/20100101 Firefox/128.0';

let server: TestServer;

const actionsOn = async (name: string) =>
  (await server.listAll(`/audit?user_name=${name}`)).map(({ action }) => action);

async function withTable(options) {
  const database = await createDatabase();
  await database.script('CREATE TABLE staff (name VARCHAR(50), password VARCHAR(50), app VARCHAR(50))');
  return start({ database, ...options(database) });
}

async function addToTable(username = uniqueName('user'), app = '') {
  const password = uniqueName('password');
  await server.database.query('INSERT INTO staff VALUES (?, ?, ?)', [username, `{noop}${password}`, app]);
  return { username, password };
}

const byQuery = (condition = '') => ({
  settings: {
    PERENNIAL_USER_QUERY: `SELECT name, password, 1 FROM staff WHERE name = :username ${condition}`,
  },
});
const bySource = (database) => ({
  userSource: {
    async findUser(username: string) {
      const [row] = await database.query('SELECT password FROM staff WHERE name = ?', [username]);
      return row && { username, passwordHash: row.password, enabled: true, authorities: ['STAFF'] };
    },
  },
});

describe.each([
  ['built in', () => start(), () => server.addUser()],
  ['of the user queries', () => withTable(() => byQuery()), () => addToTable()],
  ['of a custom source', () => withTable(bySource), () => addToTable()],
])('a user %s', (_, install, addUser) => {
  beforeAll(async () => {
    server = await install();
  });

  it('has sessions that can be listed and ended, one or all', async () => {
    const [user, other] = [await addUser(), await addUser()];
    const path = `/users/${user.username}/sessions`;
    const [first, second, bystander] = [
      await new Visitor(server.url).signIn(user),
      await new Visitor(server.url).signIn(user),
      await new Visitor(server.url).signIn(other),
    ];
    const last = new Visitor(server.url);
    const { username, password } = user;
    await last.submit(await last.request('/login'), { username, password }, { 'user-agent': FIREFOX });
    const states = () => Promise.all([first, second, last, bystander].map(isSignedIn));

    const sessions = await server.listAll(path, 1);
    expect(new Set(sessions.map(({ id }) => id)).size).toBe(3);
    expect(sessions[0]).toMatchObject({ browser: 'Firefox · Linux', address: '127.0.0.1', methods: ['pwd'] });
    for (const { value } of await last.jar.getCookies(server.url))
      expect(JSON.stringify(sessions)).not.toContain(value);

    const end = async (under: string) => (await server.admin('DELETE', `${under}/${sessions[0].id}`)).status;
    expect([await end(`/users/${other.username}/sessions`), await end(path), await end(path)]).toEqual([
      404, 204, 404,
    ]);
    expect(await states()).toEqual([true, true, false, true]);
    expect((await server.admin('DELETE', path)).body).toEqual({ sessions: 2 });
    expect(await states()).toEqual([false, false, false, true]);
    expect((await actionsOn(username)).slice(0, 2)).toEqual(['user.end_sessions', 'user.end_session']);
  });

  it('has apps, by an approval or a live token, that can be withdrawn', async () => {
    const user = await addUser();
    const path = `/users/${user.username}/apps`;
    const [approved, direct] = [
      await server.addClient({ client_id: uniqueName('a/pproved') }),
      await server.addClient({ client_id: uniqueName('direct') }),
    ];
    await (await new Visitor(server.url).signIn(user)).approve(approved.client_id, { scope: 'write' });
    const { access_token } = (await server.login(direct, user, 'read')).body;
    expect(await server.listAll(path, 1)).toEqual([
      { client_id: approved.client_id, scope: ['write'] },
      { client_id: direct.client_id, scope: ['read'] },
    ]);
    const withdraw = async ({ client_id }) =>
      (await server.admin('DELETE', `${path}/${encodeURIComponent(client_id)}`)).status;
    expect([await withdraw(approved), await withdraw(approved), await server.isLive(access_token)]).toEqual([
      204,
      404,
      true,
    ]);
    expect([await withdraw(direct), await server.isLive(access_token), await server.listAll(path)]).toEqual([
      204,
      false,
      [],
    ]);
    expect(
      await server.listAll(`/audit?client_id=${direct.client_id}&user_name=${user.username}`),
    ).toMatchObject([{ action: 'user.withdraw_app', changes: { scope: { from: ['read'] } } }]);
  });

  it('has a lock that can be released', async () => {
    const [user, client] = [await addUser(), await server.addClient()];
    const path = `/users/${user.username}/lock`;
    while ((await server.login(client, { ...user, password: 'wrong' })).status === 400);
    expect((await server.admin('GET', path)).body.locked).toBe(true);
    await server.admin('DELETE', path);
    expect((await server.login(client, user)).status).toBe(200);
  });
});

describe('namesakes', () => {
  const [OFFICE, SHOP] = ['office', 'shop'].map(
    (id) => `login_context=${encodeURIComponent(`client_id=${id}`)}`,
  );
  beforeAll(async () => {
    server = await withTable(() => byQuery("AND app = REPLACE(:client_id, 'reports', 'office')"));
    for (const client_id of ['office', 'reports', 'shop']) await server.addClient({ client_id });
  });

  async function signIn(clientId: string, user) {
    const visitor = new Visitor(server.url);
    await visitor.submit(await visitor.request((await visitor.authorize(clientId)).location), user);
    await visitor.approve(clientId);
    return visitor;
  }

  it('are told apart by login_context, which is asked for', async () => {
    const visitors = [
      await signIn('office', await addToTable('kim', 'office')),
      await signIn('shop', await addToTable('kim', 'shop')),
    ];
    const { items } = (await server.admin('GET', '/users/kim/namesakes')).body;
    expect(items.map(({ login_context }) => login_context)).toEqual(['client_id=office', 'client_id=shop']);
    for (const [method, part] of [
      ['GET', 'sessions'],
      ['DELETE', 'sessions'],
      ['GET', 'apps'],
      ['DELETE', 'lock'],
    ])
      expect((await server.admin(method, `/users/kim/${part}`)).body).toMatchObject({
        status: 409,
        detail: expect.stringContaining('login_context: client_id=office, client_id=shop'),
      });

    const [ofShop, ...more] = await server.listAll(`/users/kim/sessions?${SHOP}`);
    expect([
      more,
      await server.listAll(`/users/kim/apps?${SHOP}`),
      (await server.admin('DELETE', `/users/kim/sessions/${ofShop.id}?${OFFICE}`)).status,
      (await server.admin('DELETE', `/users/kim/apps/shop?${OFFICE}`)).status,
      (await server.admin('DELETE', `/users/kim/sessions?${OFFICE}`)).body,
      await Promise.all(visitors.map(isSignedIn)),
    ]).toEqual([
      [],
      [expect.objectContaining({ client_id: 'shop' })],
      404,
      404,
      { sessions: 1 },
      [false, true],
    ]);
    expect((await server.listAll('/audit?user_name=kim'))[0].changes.login_context).toEqual({
      from: 'client_id=office',
    });
  });

  it('need none where the name is one person, whom two clients know', async () => {
    const user = await addToTable('lee', 'office');
    await Promise.all([signIn('office', user), signIn('reports', user)]);
    expect(await server.listAll('/users/lee/sessions')).toHaveLength(2);
    expect((await server.admin('GET', '/users/nobody/sessions')).status).toBe(404);
  });
});
