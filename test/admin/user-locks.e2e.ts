import { invalidGrant } from 'perennial-oauth';
import { afterPassword, enrol, isSignedIn, nextCode } from '../account/authenticator';
import { travel } from '../support/helpers';
import { start } from '../support/server';
import type { TestServer } from '../support/server';

const LIMIT = 2;
const settings = { PERENNIAL_MAX_FAILURES: String(LIMIT), PERENNIAL_TRUST_PROXY: '127.0.0.0/8' };
const OPEN = { locked: false, until: null, locks: [] };

let first: TestServer;
let second: TestServer;
let client;
beforeAll(async () => {
  first = await start({ settings });
  second = await start({ database: first.database, settings });
  client = await first.addClient();
});

const login = async ({ username, password }, address = 1, server = first) =>
  (
    await server.token(
      client,
      { grant_type: 'password', username, password },
      { 'x-forwarded-for': `192.0.2.${address}` },
    )
  ).status;

async function guess(user, address = 1, server = first) {
  for (let count = 0; count < LIMIT; count++) await login({ ...user, password: 'wrong' }, address, server);
}

// An admin asks another instance than the one that has counted.
const lockOf = async ({ username }) => (await second.admin('GET', `/users/${username}/lock`)).body;
const release = ({ username }) => second.admin('DELETE', `/users/${username}/lock`);
const minutesTo = (time: string) => Math.round((Date.parse(time) - Date.now()) / 60_000);

it('shows from how many addresses wrong passwords keep a user out, and releases them all', async () => {
  const [user, other] = [await first.addUser(), await first.addUser()];
  await login({ ...user, password: 'wrong' }, 3);
  expect(await lockOf(user)).toEqual(OPEN);
  await guess(user, 1);
  await guess({ username: user.username.toUpperCase() }, 2);
  await guess(other);
  const lock = await lockOf(user);
  expect(lock).toEqual({
    locked: true,
    until: lock.locks[0].until,
    locks: [{ cause: 'password', addresses: 2, until: expect.any(String) }],
  });
  expect([minutesTo(lock.until), await login(user, 1)]).toEqual([15, 429]);

  await release(user);
  await release(user);
  expect([await lockOf(user), await login(user, 1), await login(user, 2), await login(other)]).toEqual([
    OPEN,
    200,
    200,
    429,
  ]);
  expect(await first.listAll(`/audit?action=user.release_lock&user_name=${user.username}`)).toMatchObject([
    { changes: { locks: { from: ['password'] } } },
  ]);
  await guess(user);
  expect(await login(user)).toBe(429);
});

it('shows and releases a lock for all addresses', async () => {
  const user = await first.addUser();
  for (let address = 1; address <= 10; address++) await guess(user, address);
  expect([(await lockOf(user)).locks, await login(user, 99)]).toMatchObject([[{ addresses: null }], 429]);
  await release(user);
  expect([await login(user, 99), await login(user, 1)]).toEqual([200, 200]);
});

it('shows none after a new password, or once it has run out', async () => {
  const [renewed, patient] = [await first.addUser(), await first.addUser()];
  await guess(renewed);
  await guess(patient);
  await first.admin('PATCH', `/users/${renewed.username}`, { password: 'another' });
  expect(await lockOf(renewed)).toEqual(OPEN);
  travel(901);
  expect(await lockOf(patient)).toEqual(OPEN);
});

it('takes in the count of a grant that stands in for the password grant', async () => {
  const exchange = async ({ parameters, authenticate, issue }) => {
    const user = await authenticate(parameters.get('username'), parameters.get('password'));
    if (!user) throw invalidGrant('Bad credentials');
    return issue(user);
  };
  const custom = await start({
    database: first.database,
    settings,
    grants: [{ type: 'password', exchange }],
  });
  const user = await first.addUser();
  await guess(user, 1, custom);
  expect((await lockOf(user)).locks).toMatchObject([{ addresses: 1 }]);
  await release(user);
  expect(await login(user, 1, custom)).toBe(200);
});

it('shows and releases the locks of wrong codes, and counts the recovery codes that are left', async () => {
  const user = await first.addUser();
  const { secret, recoveryCodes } = await enrol(first, user);
  const tryCode = async (code: string) => {
    const { visitor, page } = await afterPassword(first, user);
    await visitor.submit(page, { code });
    return isSignedIn(visitor);
  };
  // Three rounds fill the day's count.
  for (let round = 0; round < 3; round++) {
    travel(round * 901);
    for (let count = 0; count < LIMIT; count++) await tryCode(`00000${count}`);
  }
  for (let count = 0; count < LIMIT; count++) await tryCode(`aaaa-bbbb-cccc-ddd${count + 2}`);
  const { locks, until } = await lockOf(user);
  expect(locks.map((lock) => [lock.cause, lock.addresses, minutesTo(lock.until)])).toEqual([
    ['second_factor', null, 24 * 60 - 30],
    ['recovery_code', null, 15],
  ]);
  expect([until, await tryCode(recoveryCodes[0])]).toEqual([locks[0].until, false]);
  await release(user);
  expect([await lockOf(user), await tryCode(recoveryCodes[0]), await tryCode(nextCode(secret))]).toEqual([
    OPEN,
    true,
    true,
  ]);
  expect((await first.admin('GET', `/users/${user.username}`)).body.recovery_codes_left).toBe(9);
});
