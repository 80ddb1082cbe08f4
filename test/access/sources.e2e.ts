import { AuthenticationCodec } from '@perennial/formats/spring';
import { start } from '../support/server';
import { cli } from '../support/process';
import { createDatabase } from '../support/database';
import type { TestServer } from '../support/server';
import { Visitor } from '../support/visitor';

const password = 'from elsewhere';
const queries = {
  PERENNIAL_USER_QUERY: 'SELECT name, password, 1 FROM staff WHERE LOWER(name) = LOWER(?)',
  PERENNIAL_USER_AUTHORITIES_QUERY: "SELECT 'STAFF' FROM staff WHERE name = ?",
};
const userSource = {
  async findUser(username: string) {
    if (username === 'outage') throw new Error('The directory is away');
    const record = { username, enabled: true, authorities: ['PARTNER'], passwordHash: `{noop}${password}` };
    return username === 'pat' ? record : undefined;
  },
};

let server: TestServer;
let client;
const addStaff = (name: string, id = 0) =>
  server.database.query('INSERT INTO staff VALUES (?, ?, ?)', [id, name, `{noop}${password}`]);
beforeAll(async () => {
  const database = await createDatabase();
  await database.script('CREATE TABLE staff (id INT, name VARCHAR(50), password VARCHAR(100))');
  const settings = { ...queries, PERENNIAL_USER_SOURCES: 'built_in, query' };
  server = await start({ database, settings });
  client = await server.addClient();
  await addStaff('sam');
});

async function authoritiesOf(user, at = server) {
  const { status, body } = await at.login(client, user);
  return status === 200 ? (await server.check(body.access_token)).body.authorities : status;
}

it('asks several sources in their order', async () => {
  expect([
    await authoritiesOf(await server.addUser()),
    await authoritiesOf({ username: 'SAM', password }),
    await authoritiesOf({ username: 'sam', password }),
    await authoritiesOf({ username: 'nobody', password }),
  ]).toEqual([['ROLE_USER'], ['STAFF'], ['STAFF'], 400]);
});

it('gives a name to one source, however it is spelled', async () => {
  const user = await server.addUser({ username: 'kim' });
  await addStaff('kim');
  expect([
    await authoritiesOf(user),
    await authoritiesOf({ username: 'kim', password }),
    await authoritiesOf({ username: 'KIM', password }),
    (await server.admin('POST', '/users', { username: 'sam', password })).status,
  ]).toEqual([['ROLE_USER'], 400, 400, 409]);
});

it('changes only the users that it keeps', async () => {
  const user = await server.addUser();
  const pagesOf = async (credentials) => {
    const visitor = await new Visitor(server.url).signIn(credentials);
    const [account, change] = [await visitor.request('/account'), await visitor.request('/account/password')];
    return [account.text.includes('/account/password'), change.status];
  };
  expect([await pagesOf(user), await pagesOf({ username: 'sam', password })]).toEqual([
    [true, 200],
    [false, 303],
  ]);
  expect([
    (await server.admin('GET', '/users/sam')).status,
    (await server.admin('PATCH', '/users/sam', { enabled: false })).status,
    (await server.admin('DELETE', '/users/sam')).status,
  ]).toEqual([200, 409, 409]);
  const settings = { ...queries, PERENNIAL_USER_SOURCES: 'built_in,query' };
  expect(await cli(server.database, ['admin', 'user', 'sam'], settings)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('set the password and the authority there'),
  });
});

it('lets a built-in user in while a later source is away, and takes its fault for no answer', async () => {
  const { database } = server;
  const mixed = await start({
    database,
    userSource,
    settings: { PERENNIAL_USER_SOURCES: 'built_in,custom' },
  });
  const write = jest.spyOn(process.stderr, 'write').mockReturnValue(true);
  const during = await authoritiesOf({ username: 'outage', password }, mixed);
  write.mockRestore();
  expect([
    during,
    await authoritiesOf({ username: 'pat', password }, mixed),
    await authoritiesOf(await server.addUser({ username: 'outage' }), mixed),
  ]).toEqual([500, ['PARTNER'], ['ROLE_USER']]);
});

it('passes no token to a built-in namesake, not even one that remembers no subject', async () => {
  const { database } = server;
  const boss = await server.addUser({ username: 'root', authorities: ['BOSS'] });
  await addStaff('root');
  const byQuery = await start({ database, settings: queries });
  const { refresh_token } = (await byQuery.login(client, { username: 'root', password })).body;
  const authorities = async (token: string) => (await server.check(token)).body.authorities;
  const statuses = async () => [
    (await server.refresh(client, refresh_token)).status,
    (await byQuery.refresh(client, refresh_token)).status,
  ];
  expect(await statuses()).toEqual([400, 200]);

  const codec = new AuthenticationCodec('5.7');
  const where = "perennial_user_name = 'root'";
  for (const table of ['oauth_access_token', 'oauth_refresh_token']) {
    const [row] = await database.query(`SELECT authentication FROM ${table} WHERE ${where}`);
    await database.query(`UPDATE ${table} SET authentication = ? WHERE ${where}`, [
      codec.encode({ ...codec.decode(row.authentication), notes: {} }),
    ]);
  }
  const staffs = (await byQuery.login(client, { username: 'root', password })).body.access_token;
  const own = (await server.login(client, boss)).body;
  expect([
    await authorities(staffs),
    await authorities(own.access_token),
    (await server.refresh(client, own.refresh_token)).status,
    await statuses(),
  ]).toEqual([['STAFF'], ['BOSS'], 200, [400, 200]]);
});

it('leaves built-in users out unless the setting names them', async () => {
  const user = await server.addUser();
  const byQuery = await start({ database: server.database, settings: queries });
  expect((await byQuery.login(client, user)).status).toBe(400);
});

it.each([
  ['lee', 'adds sub', {}],
  ['lou', 'fills it in', { PERENNIAL_USER_ATTRIBUTES_QUERY: 'SELECT NULL AS sub FROM staff WHERE name = ?' }],
])(
  'does not log %s out on the day that the operator %s, and then remembers it',
  async (username, _what, before) => {
    const { database } = server;
    await addStaff(username, 1);
    const rotating = await server.addClient({ rotate_refresh_tokens: true });
    const earlier = await start({ database, settings: { ...queries, ...before } });
    const first = (await earlier.login(rotating, { username, password })).body;
    const withSub = await start({
      database,
      settings: { ...queries, PERENNIAL_USER_ATTRIBUTES_QUERY: 'SELECT id AS sub FROM staff WHERE name = ?' },
    });
    const second = await withSub.refresh(rotating, first.refresh_token);
    await database.query('UPDATE staff SET id = 2 WHERE name = ?', [username]);
    expect([second.status, (await withSub.refresh(rotating, second.body.refresh_token)).body.error]).toEqual([
      200,
      'invalid_grant',
    ]);
  },
);

it.each([
  ['nis', /must be a list of built_in, /],
  ['ldap', /needs PERENNIAL_LDAP_URL/],
  ['query', /needs PERENNIAL_USER_QUERY/],
  ['query,custom', /not both/],
  ['built_in,custom', /no extension has a userSource/],
])('does not start with PERENNIAL_USER_SOURCES=%s', async (PERENNIAL_USER_SOURCES, message) => {
  const settings = { ...(PERENNIAL_USER_SOURCES !== 'query' && queries), PERENNIAL_USER_SOURCES };
  await expect(start({ database: server.database, settings })).rejects.toThrow(message);
});
