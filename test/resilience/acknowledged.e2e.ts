import { Redis } from 'ioredis';
import { tokenKey } from '@perennial/formats/spring';
import { AccessTokenTable, PendingRevocations, TokenRevoker } from '@perennial/domain/tokens';
import { Confirmation } from '@perennial/domain/access';
import { PasswordCheck } from '@perennial/domain/users';
import { eventually } from '../support/helpers';
import { baseSettings, start } from '../support/server';
import type { SettingValues, TestServer } from '../support/server';

let server: TestServer;
beforeAll(async () => {
  server = await start();
});

async function signedIn(fields = {}, at = server) {
  const [client, user] = [await at.addClient(fields), await at.addUser()];
  return { client, user, ...(await at.login(client, user)).body };
}

const works = async (client, { access_token, refresh_token }) => [
  await server.isLive(access_token),
  (await server.refresh(client, refresh_token)).status,
];

/** As an earlier release's sweep does, and Spring. */
async function dropRefreshToken(value: string) {
  const { PERENNIAL_REDIS_URL: url, PERENNIAL_REDIS_PREFIX: prefix }: SettingValues = baseSettings(
    server.database,
  );
  if (!url)
    return server.database.query('DELETE FROM oauth_refresh_token WHERE token_id = ?', [tokenKey(value)]);
  const redis = new Redis(url, { protocol: 2 });
  await redis
    .del(`${prefix}refresh:${value}`, `${prefix}refresh_auth:${value}`)
    .finally(() => redis.disconnect());
}

describe('an acknowledged login', () => {
  it.each([{}, { token_per_login: true }])(
    'outlives a revocation that is run again from a stale list, with %j',
    async (fields) => {
      const { client, user } = await signedIn(fields);
      const recorded = jest.spyOn(PendingRevocations.prototype, 'addAll');
      await server.admin('DELETE', `/tokens?user_name=${user.username}`);
      const tokens = (await server.login(client, user)).body;
      const stale = await recorded.mock.results[0].value;
      const listed = jest.spyOn(PendingRevocations.prototype, 'idleFor').mockResolvedValue(stale);
      // Any change to a user first finishes what is on record.
      expect((await server.admin('PATCH', `/users/${user.username}`, { enabled: true })).status).toBe(200);
      expect([listed.mock.calls.length > 0, await works(client, tokens)]).toEqual([true, [true, 200]]);
    },
  );

  it("outlives the rest of its client's revocation, also from a list that is older than that", async () => {
    const { client, user, access_token } = await signedIn();
    const { client_id: clientId } = client;
    const own = (await server.token(client)).body.access_token;
    const tokens = (await server.login(client, await server.addUser())).body;
    const listed = jest.spyOn(PendingRevocations.prototype, 'idleFor');
    const finished = jest.spyOn(TokenRevoker.prototype, 'finish');
    listed.mockResolvedValue([]);
    await server.database.query(
      'INSERT INTO perennial_revocations (id, client_id, user_name, touched_at) VALUES (?, ?, NULL, 0), (?, ?, ?, 0), (?, ?, NULL, 0)',
      ['narrowed', clientId, 'narrowed.0', clientId, user.username, 'narrowed.1', clientId],
    );
    listed.mockResolvedValue([{ id: 'narrowed', owner: { clientId } }]);
    // An instance takes up what is on record as it starts.
    const restart = () => start({ database: server.database, settings: { PERENNIAL_LOG_LEVEL: 'silent' } });
    const first = await restart();
    await eventually(() => expect(finished.mock.results.at(-1).value).rejects.toThrow('locked'));
    listed.mockRestore();
    const second = await restart();
    await eventually(async () => expect(await server.database.count('perennial_revocations')).toBe(0));
    await Promise.all([first.close(), second.close()]);
    expect([
      await server.isLive(access_token),
      await server.isLive(own),
      await works(client, tokens),
    ]).toEqual([false, false, [true, 200]]);
  });

  it('keeps a shared token that a login with the former password had made', async () => {
    const [client, user] = [await server.addClient(), await server.addUser()];
    const [{ authenticate }, { ofLogin }] = [PasswordCheck.prototype, Confirmation.prototype];
    const changed = { ...user, password: 'another horse' };
    let tokens;
    jest.spyOn(PasswordCheck.prototype, 'authenticate').mockImplementationOnce(async function (
      this: PasswordCheck,
      ...given
    ) {
      const result = await authenticate.apply(this, given);
      await server.admin('PATCH', `/users/${user.username}`, { password: changed.password });
      return result;
    });
    jest.spyOn(Confirmation.prototype, 'ofLogin').mockImplementationOnce(async function (
      this: Confirmation,
      account,
    ) {
      tokens = (await server.login(client, changed)).body;
      return ofLogin.call(this, account);
    });
    expect([(await server.login(client, user)).status, await works(client, tokens)]).toEqual([
      400,
      [true, 200],
    ]);
  });
});

it('leaves no shared token for a namesake when a user is deleted during a login', async () => {
  const [client, user] = [await server.addClient(), await server.addUser()];
  const { authenticate } = PasswordCheck.prototype;
  jest.spyOn(PasswordCheck.prototype, 'authenticate').mockImplementationOnce(async function (
    this: PasswordCheck,
    ...given
  ) {
    const result = await authenticate.apply(this, given);
    await server.admin('DELETE', `/users/${user.username}`);
    return result;
  });
  expect([
    (await server.login(client, user)).status,
    await server.listAll(`/tokens?user_name=${user.username}`),
    await server.listAll(`/refresh-tokens?user_name=${user.username}`),
  ]).toEqual([400, [], []]);
});

it('ends a login that Spring has stored anew while its client was swept', async () => {
  const { client, access_token, refresh_token } = await signedIn();
  const { database } = server;
  const { ownedRows } = AccessTokenTable.prototype;
  jest.spyOn(AccessTokenTable.prototype, 'ownedRows').mockImplementationOnce(async function (
    this: AccessTokenTable,
    ...given
  ) {
    for (const table of ['oauth_access_token', 'oauth_refresh_token'])
      await database.query(
        `UPDATE ${table} SET perennial_expires_at = NULL, perennial_client_id = NULL WHERE perennial_client_id = ?`,
        [client.client_id],
      );
    return ownedRows.apply(this, given);
  });
  await server.admin('DELETE', `/tokens?client_id=${client.client_id}`);
  expect(await works(client, { access_token, refresh_token })).toEqual([false, 400]);
});

it('ends an access token whose refresh token is revoked after it has left the store', async () => {
  const { client, access_token, refresh_token } = await signedIn();
  await dropRefreshToken(refresh_token);
  const revokeAs = async (caller) => [
    (await server.post('/oauth/revoke', caller, { token: refresh_token })).status,
    await server.isLive(access_token),
  ];
  expect([await revokeAs(await server.addClient()), await revokeAs(client)]).toEqual([
    [400, true],
    [200, false],
  ]);
});

describe('when the clock is set back', () => {
  /** Both stand still, so that a slow machine adds no time. */
  function stopAt(clock: number, stopwatch: number) {
    jest.spyOn(Date, 'now').mockReturnValue(clock);
    jest.spyOn(performance, 'now').mockReturnValue(stopwatch);
  }

  /** Moves the stopwatch on, and sets the clock. */
  function after(seconds: number, setBackBy: number) {
    stopAt(Date.now() + (seconds - setBackBy) * 1000, performance.now() + seconds * 1000);
  }

  async function rotated() {
    stopAt(Date.now(), performance.now());
    const own = await start({ database: server.database });
    const { client, refresh_token } = await signedIn({ rotate_refresh_tokens: true }, own);
    const newest = (await own.refresh(client, refresh_token)).body;
    return async (at = own) => {
      const outcome = [
        (await at.refresh(client, refresh_token)).status,
        await own.isLive(newest.access_token),
      ];
      // Now, since the stopwatch itself goes back at the end of the test.
      await Promise.all([at.close(), own.close()]);
      return outcome;
    };
  }

  it.each([
    ['by an hour, and ends the login', 3600, false],
    ['by a minute, and ends nothing, as its time is in doubt', 60, true],
    ['by ten seconds, likewise', 10, true],
  ])('refuses a rotated token after 32 s: %s', async (_, setBackBy, lives) => {
    const reuse = await rotated();
    after(32, setBackBy);
    expect(await reuse()).toEqual([400, lives]);
  });

  it('answers a retry after 5 s', async () => {
    const reuse = await rotated();
    after(5, 3600);
    expect(await reuse()).toEqual([200, true]);
  });

  it('ends the login on an instance that was started since', async () => {
    const reuse = await rotated();
    after(32, 3600);
    expect(await reuse(await start({ database: server.database }))).toEqual([400, false]);
  });

  it('takes up a revocation that was cut short before', async () => {
    const { user, access_token } = await signedIn();
    await server.database.query(
      'INSERT INTO perennial_revocations (id, user_name, touched_at) VALUES (?, ?, ?)',
      ['cut short', user.username, Date.now() + 3_600_000],
    );
    await eventually(async () => expect(await server.isLive(access_token)).toBe(false));
  });
});
