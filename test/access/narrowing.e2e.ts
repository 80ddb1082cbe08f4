// The sweep after a client's `allowed_authorities` is narrowed: its ways in, its faults and its races.
import { randomUUID } from 'node:crypto';
import { signedWithSharedKey } from '../jwt/installation';
import { importInto } from '../people/bulk';
import { uniqueName } from '../support/api';
import { eventually, inParallel } from '../support/helpers';
import { createServableDatabase } from '../support/migrated-database';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { Visitor } from '../support/visitor';
import { backChannel } from './back-channel';

const password = 'correct horse';
const directory = new Map<string, string[]>();
const away = new Set<string>();
const silent = new Set<string>();
const userSource = {
  async findUser(username: string) {
    if (away.has(username)) throw new Error('The directory is away');
    if (silent.has(username)) await new Promise(() => undefined);
    const authorities = directory.get(username);
    return authorities && { username, authorities, enabled: true, passwordHash: `{noop}${password}` };
  },
};
function addUser(...authorities: string[]) {
  const username = uniqueName('user');
  directory.set(username, authorities);
  return { username, password };
}

/** Runs between the policy's yes and the storing of a token, once. */
let meanwhile: (() => Promise<unknown>) | undefined;
const tokenEnhancer = {
  async enhance({ user }) {
    const work = user && meanwhile;
    if (user) meanwhile = undefined;
    await work?.();
    return {};
  },
};

let server: TestServer;
beforeAll(async () => {
  server = await start({ userSource, tokenEnhancer });
});

async function allow({ client_id }, allowed_authorities: string[], at = server) {
  expect((await at.admin('PATCH', `/clients/${client_id}`, { allowed_authorities })).status).toBe(200);
}
const tokenOf = async (app, user, at = server) => (await at.login(app, user)).body.access_token as string;
const areLive = (tokens: string[], at = server) => Promise.all(tokens.map((token) => at.isLive(token)));
const records = ({ database } = server) => database.count('perennial_meta', "name LIKE 'narrowing:%'");

it.each([
  ['PUT', (id: string) => `/clients/${id}`, (client) => client],
  ['POST', () => '/clients/import', (client) => ({ clients: [client] })],
  ['POST', () => '/apply', (client) => ({ clients: [client] })],
])('ends the tokens of those who are shut out, by %s (%#)', async (method, pathOf, bodyOf) => {
  const app = await server.addClient();
  const tokens = [
    await tokenOf(app, addUser('DEV')),
    await tokenOf(app, addUser('SALES')),
    (await server.token(app)).body.access_token,
  ];
  const body = bodyOf({ client_id: app.client_id, scope: app.scope, allowed_authorities: ['DEV'] });
  if (method === 'POST') {
    expect((await server.admin(method, `${pathOf(app.client_id)}?dry_run=true`, body)).status).toBe(200);
    expect(await areLive(tokens)).toEqual([true, true, true]);
  }
  expect((await server.admin(method, pathOf(app.client_id), body)).status).toBe(200);
  expect([await areLive(tokens), await records()]).toEqual([[true, false, true], 0]);
});

it("goes by today's authorities, over more than one page", async () => {
  const app = await server.addClient({ token_per_login: true });
  const [joiner, leaver] = [addUser('SALES'), addUser('DEV')];
  for (let round = 0; round < 30; round++)
    await inParallel(8, (index) => tokenOf(app, index === 0 ? joiner : leaver));
  directory.set(joiner.username, ['DEV']).set(leaver.username, ['SALES']);
  await allow(app, ['DEV']);
  for (const kind of ['tokens', 'refresh-tokens']) {
    const left = await server.listAll(`/${kind}?client_id=${app.client_id}`);
    expect(left.map(({ user_name }) => user_name)).toEqual(Array(30).fill(joiner.username));
  }
});

it('gives a retry of a rotation nothing once the source has taken the authority', async () => {
  const app = await server.addClient({ allowed_authorities: ['DEV'], rotate_refresh_tokens: true });
  const user = addUser('DEV');
  const { refresh_token } = (await server.login(app, user)).body;
  const statusOfRefresh = async () => (await server.refresh(app, refresh_token)).status;
  expect([await statusOfRefresh(), await statusOfRefresh()]).toEqual([200, 200]);
  directory.set(user.username, ['SALES']);
  expect(await statusOfRefresh()).toBe(400);
});

it('tells an app of a user who has signed in to it and has no token left', async () => {
  const channel = await backChannel();
  const app = await server.addClient({ scope: ['openid'], backchannel_logout_uri: channel.uri });
  const browser = await new Visitor(server.url).signIn(addUser('SALES'));
  const { id_token } = (await server.redeem(app, (await browser.approve(app.client_id)).code)).body;
  await server.admin('DELETE', `/tokens?client_id=${app.client_id}`);
  expect(await server.listAll(`/tokens?client_id=${app.client_id}`)).toEqual([]);
  await allow(app, ['DEV']);
  await channel.untilEnded(id_token);
});

it('leaves to the next server what the user source could not answer', async () => {
  const first = await start({ userSource });
  const app = await first.addClient();
  const users = [addUser('DEV'), addUser('SALES'), addUser('SALES')];
  const tokens = await Promise.all(users.map((user) => tokenOf(app, user, first)));
  away.add(users[0].username).add(users[1].username);
  await allow(app, ['DEV'], first);
  expect([await areLive(tokens, first), await records(first)]).toEqual([[true, true, false], 1]);
  await first.close();
  away.clear();
  const next = await start({ userSource, database: first.database });
  await eventually(async () => expect(await records(next)).toBe(0));
  expect(await areLive(tokens, next)).toEqual([true, false, false]);
});

it('ends what another instance issues while it has the old list cached', async () => {
  const other = await start({ userSource, database: server.database });
  const [app, user] = [await server.addClient({ token_per_login: true }), addUser('SALES')];
  let isNarrowed = false;
  const tokens = [await tokenOf(app, user, other)];
  const narrowing = allow(app, ['DEV']).finally(() => (isNarrowed = true));
  while (!isNarrowed && tokens.at(-1)) tokens.push(await tokenOf(app, user, other));
  await narrowing;
  expect(await server.listAll(`/tokens?client_id=${app.client_id}`)).toEqual([]);
});

describe.each([
  ['shared', {}],
  ['rotating', { rotate_refresh_tokens: true }],
])('with %s tokens', (_kind, fields) => {
  it.each(['password', 'code'])(
    'leaves none to a login by %s that the whole sweep has overtaken',
    async (way) => {
      const [app, user] = [await server.addClient(fields), addUser('SALES')];
      const { code } = await (await new Visitor(server.url).signIn(user)).approve(app.client_id);
      meanwhile = () => allow(app, ['DEV']);
      const { body } = await (way === 'code' ? server.redeem(app, code) : server.login(app, user));
      expect(body.error).toBe('invalid_grant');
      for (const kind of ['tokens', 'refresh-tokens'])
        expect(await server.listAll(`/${kind}?client_id=${app.client_id}`)).toEqual([]);
    },
  );
});

it('leaves no token to a built-in user who loses the authority during their login', async () => {
  const builtIn = await start({ tokenEnhancer });
  const app = await builtIn.addClient({ allowed_authorities: ['DEV'] });
  const user = await builtIn.addUser({ authorities: ['DEV'] });
  meanwhile = () => builtIn.admin('PATCH', `/users/${user.username}`, { authorities: [] });
  const { body } = await builtIn.login(app, user);
  expect([body.error, await builtIn.listAll(`/tokens?client_id=${app.client_id}`)]).toEqual([
    'invalid_grant',
    [],
  ]);
});

it.each([2, 150])('ends the tokens of %d users who lose the authority in one import', async (count) => {
  const builtIn = await start();
  const [app, open] = [await builtIn.addClient({ allowed_authorities: ['DEV'] }), await builtIn.addClient()];
  const [leaver, stayer] = await inParallel(2, () => builtIn.addUser({ authorities: ['DEV'] }));
  const tokens = [
    await tokenOf(app, leaver, builtIn),
    await tokenOf(open, leaver, builtIn),
    await tokenOf(app, stayer, builtIn),
  ];
  const names = [leaver.username, ...Array.from({ length: count - 1 }, (_, index) => `colleague${index}`)];
  for (const authority of ['DEV', 'SALES']) {
    const file = ['username,authorities', ...names.map((name) => `${name},${authority}`)].join('\n');
    expect((await importInto(builtIn, file)).status).toBe(200);
  }
  await eventually(async () => expect(await records(builtIn)).toBe(0));
  expect(await areLive(tokens, builtIn)).toEqual([false, true, true]);
});

describe("Spring's JWTs, which have no row", () => {
  let jwt: TestServer;
  const settings = { PERENNIAL_TOKEN_STORE: 'jwt', PERENNIAL_JWT_KEY: '123' };
  beforeAll(async () => {
    jwt = await start({ userSource, tokenEnhancer, settings });
  });
  const springs = ({ client_id }, user_name: string, authorities: string[], claims = {}) => {
    const exp = Math.floor(Date.now() / 1000) + 3600;
    return signedWithSharedKey({
      client_id,
      user_name,
      authorities,
      scope: ['read'],
      jti: randomUUID(),
      exp,
      ...claims,
    });
  };

  it("are judged by today's authorities, or for a stranger by their own", async () => {
    const app = await jwt.addClient();
    const tokens = [
      springs(app, addUser('DEV').username, ['SALES']),
      springs(app, addUser('SALES').username, ['DEV']),
      springs(app, 'stranger', ['DEV']),
      springs(app, 'stranger', ['SALES']),
    ];
    await allow(app, ['DEV'], jwt);
    expect(await areLive(tokens, jwt)).toEqual([true, false, true, false]);
  });

  it('are judged by their own while the source is silent', async () => {
    const [app, { username }] = [await jwt.addClient({ allowed_authorities: ['DEV'] }), addUser('DEV')];
    const patient = await start({ database: jwt.database, userSource, settings });
    silent.add(username);
    const tokens = [springs(app, username, ['DEV']), springs(app, username, ['SALES'])];
    expect(await areLive(tokens, patient)).toEqual([true, false]);
    await patient.close();
  });

  it('give nothing to a refresh that the whole sweep has overtaken', async () => {
    const app = await jwt.addClient();
    meanwhile = () => allow(app, ['DEV'], jwt);
    const { body } = await jwt.refresh(
      app,
      springs(app, addUser('SALES').username, [], { ati: randomUUID() }),
    );
    expect([body.error, await jwt.listAll(`/tokens?client_id=${app.client_id}`)]).toEqual([
      'invalid_grant',
      [],
    ]);
  });
});

it("goes by a token's own authorities where the source knows none", async () => {
  const database = await createServableDatabase();
  await database.script('CREATE TABLE staff (name VARCHAR(50), password VARCHAR(50))');
  for (const name of ['DEV', 'SALES'])
    await database.query('INSERT INTO staff VALUES (?, ?)', [name, `{noop}${password}`]);
  const users = { PERENNIAL_USER_QUERY: 'SELECT name, password, 1 FROM staff WHERE name = ?' };
  const authorities = { PERENNIAL_USER_AUTHORITIES_QUERY: 'SELECT name FROM staff WHERE name = ?' };
  const earlier = await start({ database, settings: { ...users, ...authorities } });
  const app = await earlier.addClient();
  const logins = await Promise.all(
    ['DEV', 'SALES'].map((username) => earlier.login(app, { username, password })),
  );
  const later = await start({ database, settings: users });
  await allow(app, ['DEV'], later);
  const refreshes = await Promise.all(logins.map(({ body }) => later.refresh(app, body.refresh_token)));
  expect(refreshes.map(({ status }) => status)).toEqual([200, 400]);
});
