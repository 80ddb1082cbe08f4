import { SecretHasher } from '@perennial/platform/secrets';
import { invalidGrant } from 'perennial-oauth';
import { basic, formOf, send } from '../support/http';
import { distinct, inParallel, travel } from '../support/helpers';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { Visitor } from '../support/visitor';

const LIMIT = 3;
const settings = { PERENNIAL_MAX_FAILURES: String(LIMIT), PERENNIAL_TRUST_PROXY: '127.0.0.0/8' };
const from = (address: string) => ({ 'x-forwarded-for': address });

let first: TestServer;
let second: TestServer;
beforeAll(async () => {
  first = await start({ settings });
  second = await start({ database: first.database, settings });
});

async function inTurn(
  count: number,
  attempt: (server: TestServer, index: number) => Promise<{ status: number }>,
) {
  const statuses = [];
  for (let index = 0; index < count; index++)
    statuses.push((await attempt(index % 2 ? second : first, index)).status);
  return statuses;
}

describe('wrong passwords', () => {
  let client;
  beforeAll(async () => {
    client = await first.addClient();
  });
  const login = (server: TestServer, { username, password }, headers = {}) =>
    server.token(client, { grant_type: 'password', username, password }, headers);

  it('keep nobody from a new password, whose own failures are counted', async () => {
    const [user, fresh] = [await first.addUser(), 'a quite new one'];
    const lookalike = await first.addUser({ username: user.username.toUpperCase() });
    const guess = (server: TestServer, headers = {}) =>
      login(server, { ...user, password: 'wrong' }, headers);
    await inTurn(10 * LIMIT, (server, index) => guess(server, from(`10.0.0.${Math.floor(index / LIMIT)}`)));
    await first.admin('PATCH', `/users/${lookalike.username}`, { password: fresh });
    await first.admin('PATCH', `/users/${user.username}`, { authorities: [] });
    expect((await login(second, user, from('10.0.0.0'))).status).toBe(429);

    await first.admin('PATCH', `/users/${user.username}`, { password: fresh });
    expect((await login(second, { ...user, password: fresh }, from('10.0.0.0'))).status).toBe(200);
    expect(await inTurn(LIMIT + 1, (server) => guess(server))).toEqual([400, 400, 400, 429]);
  });

  it('keep nobody out who is created afterwards', async () => {
    const user = { username: 'early bird', password: 'correct horse' };
    expect((await inTurn(LIMIT + 1, (server) => login(server, user))).at(-1)).toBe(429);
    await first.addUser(user);
    expect((await login(second, user)).status).toBe(200);
  });

  it('from another address keep nobody from a password that they have changed themselves', async () => {
    const [user, new_password] = [await first.addUser(), 'a quite new one'];
    const visitor = await new Visitor(first.url).signIn(user);
    await inTurn(LIMIT, (server) => login(server, { ...user, password: 'wrong' }, from('10.0.1.1')));
    expect((await login(second, user, from('10.0.1.1'))).status).toBe(429);
    await visitor.submit(await visitor.request('/account/password'), {
      current_password: user.password,
      new_password,
    });
    expect((await login(second, { ...user, password: new_password }, from('10.0.1.1'))).status).toBe(200);
  });

  it('are counted across instances, the grant and the page, for one address and a quarter of an hour', async () => {
    const user = await first.addUser();
    expect(await inTurn(LIMIT + 1, (server) => login(server, { ...user, password: 'wrong' }))).toEqual([
      400, 400, 400, 429,
    ]);
    const blocked = await login(first, user);
    expect([blocked.status, Number(blocked.headers.get('retry-after'))]).toEqual([
      429,
      expect.closeTo(880, -2),
    ]);
    const visitor = new Visitor(first.url);
    expect(
      (
        await visitor.submit(await visitor.request('/login'), {
          username: user.username,
          password: user.password,
        })
      ).status,
    ).toBe(429);

    expect([
      (await login(first, user, from('192.0.2.1'))).status,
      (await login(first, await first.addUser())).status,
    ]).toEqual([200, 200]);
    travel(901);
    expect((await login(first, user)).status).toBe(200);
  });

  it('are counted alike for a user who does not exist', async () => {
    expect(
      await inTurn(LIMIT + 1, (server, index) =>
        login(server, { username: index % 2 ? 'Nöbody' : 'nobody', password: 'x' }),
      ),
    ).toEqual([400, 400, 400, 429]);
  });

  it('are forgotten after the right one', async () => {
    const user = await first.addUser();
    expect(
      await inTurn(6, (server, index) =>
        login(server, index % 3 === 2 ? user : { ...user, password: 'wrong' }),
      ),
    ).toEqual([400, 400, 200, 400, 400, 200]);
  });

  it('tell nothing past the limit when sent all at once', async () => {
    const user = await first.addUser();
    const answers = await inParallel(20, (index) => login(first, { ...user, password: `guess ${index}` }));
    expect(answers.filter(({ status }) => status === 429).length).toBeGreaterThanOrEqual(10);
  });

  it('have a wider limit over all addresses, and one for a whole IPv6 network', async () => {
    const user = { username: 'popular', password: 'wrong' };
    expect(
      await inTurn(LIMIT + 1, (server, index) => login(server, user, from(`2001:db8::${index + 1}`))),
    ).toEqual([400, 400, 400, 429]);
    expect(
      (await inTurn(LIMIT * 9 + 1, (server, index) => login(server, user, from(`192.0.2.${index}`)))).slice(
        -2,
      ),
    ).toEqual([400, 429]);
  });

  it('are counted for one address, whatever ports the proxies add', async () => {
    const attempt = (server, index) =>
      login(
        server,
        { username: 'ports', password: 'x' },
        from(`192.0.2.${index > LIMIT ? 3 : 2}:${50001 + index}, 127.0.0.9:${4000 + index}`),
      );
    expect(await inTurn(LIMIT + 2, attempt)).toEqual([400, 400, 400, 429, 400]);
  });

  it('cannot hide behind a forwarded header that no proxy is trusted for', async () => {
    const direct = await start({
      database: first.database,
      settings: { ...settings, PERENNIAL_TRUST_PROXY: undefined },
    });
    expect(
      await inTurn(LIMIT + 1, (_, index) =>
        login(direct, { username: 'spoofed', password: 'x' }, from(`192.0.2.${index}`)),
      ),
    ).toEqual([400, 400, 400, 429]);
  });
});

describe('wrong client secrets', () => {
  it('get 429 across instances, and never lock out the right one', async () => {
    const client = await first.addClient();
    expect(
      await inTurn(LIMIT + 2, (server, index) =>
        server.token({ ...client, client_secret: `guess ${index}` }),
      ),
    ).toEqual([401, 401, 401, 429, 429]);
    expect((await first.token({ ...client, client_secret: 'again' })).headers.get('retry-after')).toMatch(
      /^\d+$/,
    );
    expect(
      distinct(
        (await inParallel(10, (index) => (index % 2 ? first : second).token(client))).map(
          ({ status }) => status,
        ),
      ),
    ).toEqual([200]);
  });

  it('in a flood leave a verified client served, and are checked one at a time', async () => {
    const client = await first.addClient();
    await first.token(client);
    await inTurn(LIMIT, (server) =>
      server.token({ ...client, client_secret: 'wrong' }, {}, from('192.0.2.66')),
    );
    const slowHashes = jest.spyOn(SecretHasher.prototype, 'verify');
    const flood = inParallel(200, (index) =>
      first.token({ ...client, client_secret: `guess ${index}` }, {}, from('192.0.2.66')),
    );
    const served = await inTurn(10, () => first.token(client));
    expect([distinct(served), distinct((await flood).map(({ status }) => status))]).toEqual([[200], [429]]);
    expect(slowHashes.mock.calls.length).toBeLessThan(50);
  });

  it('of made-up clients are counted together', async () => {
    const attempt = (server: TestServer, index: number) =>
      send(`${server.url}/oauth/token`, {
        method: 'POST',
        headers: { authorization: basic(`ghost-${index}`, 'x'), ...from('192.0.2.99') },
        body: formOf({}),
      });
    expect((await inTurn(LIMIT * 10 + 1, attempt)).slice(-2)).toEqual([401, 429]);
  });
});

it.each(['password', 'pin'])(
  'lets no success by the %s grant clear the guesses at a like name, whatever failed before',
  async (grant_type) => {
    const findUser = async (username) => ({
      username,
      authorities: [],
      enabled: true,
      passwordHash: '{noop}right',
    });
    const exchange = async ({ parameters, findUser: find, issue }) => {
      if (parameters.get('password') !== 'right') throw invalidGrant('Wrong PIN');
      return issue(await find(parameters.get('username')));
    };
    const grants = [{ type: 'pin', throttleBy: 'username', exchange }];
    const own = await start({ settings, grants, userSource: { findUser } });
    const app = await own.addClient({ authorized_grant_types: [grant_type] });
    const go = async (username, password = 'wrong') =>
      (await own.token(app, { grant_type, username, password })).status;
    await go('Kim');
    travel(840);
    await go('kim');
    travel(960);
    const statuses = [await go('Kim'), await go('kim', 'right')];
    for (let count = 0; count < LIMIT; count++) statuses.push(await go('Kim'));
    expect(statuses).toEqual([400, 200, 400, 400, 429]);
  },
);

it('lets a success clear the count again after an unlock', async () => {
  const [app, user] = [await first.addClient(), await first.addUser()];
  const go = async (password) => (await first.login(app, { ...user, password })).status;
  for (let count = 0; count < LIMIT; count++) await go('wrong');
  expect((await first.admin('DELETE', `/users/${user.username}/lock`)).status).toBe(204);
  for (let count = 0; count <= LIMIT; count++)
    expect([await go('wrong'), await go(user.password)]).toEqual([400, 200]);
});
