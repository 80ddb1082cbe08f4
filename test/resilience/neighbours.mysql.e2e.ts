import { setTimeout as sleep } from 'node:timers/promises';
import { ClientStore } from '@perennial/domain/clients';
import { AccessTokenTable, SqlTokenStore } from '@perennial/domain/tokens';
import { tokenKey } from '@perennial/formats/spring';
import { DatabaseUnavailableError, LockedError, stripeOf } from '@perennial/platform/database';
import { StatementBatch } from '../../libs/platform/database/statement-batch';
import { REFERENCE_DDL } from '../adoption/installations';
import { fillPool, open } from '../support/connection';
import { createDatabase } from '../support/database';
import { distinct, eventually, inParallel, travel } from '../support/helpers';
import { cli } from '../support/process';
import { relayTo } from '../support/relay';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { adopt } from '../support/spring-database';

const USUAL_DEADLINE = { PERENNIAL_DATABASE_TIMEOUT_MS: '3000' };
/** For requests that are to give up. On a busy machine any may miss it, so what must succeed goes to `server`. */
const SHORT_DEADLINE = { PERENNIAL_DATABASE_TIMEOUT_MS: '1000', PERENNIAL_LOG_LEVEL: 'silent' };

let server: TestServer;
let quick: TestServer;
let client;
beforeAll(async () => {
  server = await start();
  quick = await start({ database: server.database, settings: SHORT_DEADLINE });
  client = await server.addClient({ rotate_refresh_tokens: true });
});

/** A new user's name whose lock row is that of this subject. */
function sharingWith(subject: string) {
  for (;;) {
    const name = `user-${Math.random()}`;
    if (stripeOf(`user ${name}`) === stripeOf(subject)) return name;
  }
}

async function logIn(username?: string, app = client) {
  const user = await server.addUser(username && { username });
  return { user, tokens: (await server.login(app, user)).body };
}

async function rotate(login, at: TestServer = server) {
  const { status, body } = await at.refresh(client, login.tokens.refresh_token);
  if (status === 200) login.tokens = body;
  return status;
}

/** Refreshes each login again and again until `work` is done. Gives the statuses that were seen. */
async function refreshDuring(logins, work: Promise<unknown>, at = server) {
  let isDone = false;
  const statuses = Promise.all(
    logins.map(async (login) => {
      const seen = [await rotate(login, at)];
      while (!isDone) seen.push(await sleep(20).then(() => rotate(login, at)));
      return seen;
    }),
  );
  await work.finally(() => (isDone = true));
  return distinct((await statuses).flat());
}

async function whileHeld<T>(table: string, token: string, work: () => Promise<T>) {
  await server.database.script(`SET TRANSACTION ISOLATION LEVEL READ COMMITTED; BEGIN;
    SELECT 1 FROM ${table} WHERE token_id = '${tokenKey(token)}' FOR UPDATE`);
  return work().finally(() => server.database.script('COMMIT'));
}

/** For slow work that a busy machine may cut short. `eventually` would outlast the test. */
const inAFewTries = (assertion: () => Promise<void>) =>
  assertion().catch(assertion).catch(assertion).catch(assertion);

const revokeQuickly = async ({ client_id }) =>
  (await quick.admin('DELETE', `/tokens?client_id=${client_id}`)).status;

describe('a token row that somebody holds', () => {
  it.each([
    ['oauth_access_token', 'access_token'],
    ['oauth_refresh_token', 'refresh_token'],
  ])('in %s fails the requests for it alone, even where users share a lock row', async (table, kind) => {
    // The others must not fail merely because the machine is busy.
    const at = await start({
      database: server.database,
      settings: { PERENNIAL_DATABASE_TIMEOUT_MS: '8000' },
    });
    const victim = await logIn();
    const others = await inParallel(16, (index) =>
      logIn(index < 2 ? sharingWith(`user ${victim.user.username}`) : undefined),
    );
    const ask = async (index: number) =>
      index % 4
        ? rotate(victim, at)
        : (await at.post('/oauth/revoke', client, { token: victim.tokens.refresh_token })).status;
    await whileHeld(table, victim.tokens[kind], async () => {
      const refused = inParallel(24, ask);
      expect([await refreshDuring(others, refused, at), distinct(await refused)]).toEqual([[200], [503]]);
    });
    expect(await rotate(victim)).toBe(200);
  });

  it("holds up neither its user's other logins nor their disabling, while it is asked for", async () => {
    const app = await server.addClient();
    const victim = await logIn();
    const { user } = victim;
    const elsewhere = (await server.login(app, user)).body;
    const attempts = jest.spyOn(AccessTokenTable.prototype, 'hold');
    let waiting, disabling;
    await whileHeld('oauth_access_token', victim.tokens.access_token, async () => {
      let isAnswered = false;
      waiting = rotate(victim).finally(() => (isAnswered = true));
      await eventually(() => expect(attempts.mock.calls.length).toBeGreaterThan(1));
      const { status } = await server.refresh(app, elsewhere.refresh_token);
      expect([status, isAnswered]).toEqual([200, false]);
      disabling = server.admin('PATCH', `/users/${user.username}`, { enabled: false });
      await eventually(async () =>
        expect((await server.admin('GET', `/users/${user.username}`)).body.enabled).toBe(false),
      );
      expect(isAnswered).toBe(false);
    });
    await Promise.all([waiting, disabling]);
  });

  it("fails nobody else's refresh when the gaps beside it are held too", async () => {
    const own = await start();
    const { database } = own;
    const app = await own.addClient({ rotate_refresh_tokens: true });
    const logins = await inParallel(16, async () => (await own.login(app, await own.addUser())).body);
    // A new token's key is random, so about one in ten falls into these.
    await database.script(`INSERT INTO oauth_access_token (token_id, authentication_id) VALUES ('0', 'a'), ('18', 'b'), ('19', 'c');
      BEGIN; SELECT 1 FROM oauth_access_token WHERE token_id = '18' FOR UPDATE`);
    const statuses = await Promise.all(
      logins.map(async ({ refresh_token }) => {
        const seen = [];
        for (let round = 0; round < 8; round++) {
          const { status, body } = await own.refresh(app, refresh_token);
          seen.push(status);
          refresh_token = body.refresh_token ?? refresh_token;
        }
        return seen;
      }),
    ).finally(() => database.script('COMMIT'));
    expect(distinct(statuses.flat())).toEqual([200]);
  });

  it('holds up the purge of no other row, and goes at the next', async () => {
    const app = await server.addClient({ token_per_login: true, access_token_validity: 60 });
    travel(-120);
    const tokens = await inParallel(30, async () => (await server.token(app)).body.access_token);
    travel(0);
    const purge = async () => [
      (await cli(server.database, ['purge'], USUAL_DEADLINE)).code,
      await server.database.count('oauth_access_token', `client_id = '${app.client_id}'`),
    ];
    // A busy machine may make a free row look held.
    await whileHeld('oauth_access_token', tokens[0], () =>
      inAFewTries(async () => expect(await purge()).toEqual([0, 1])),
    );
    await inAFewTries(async () => expect(await purge()).toEqual([0, 0]));
  });

  it("holds up no other owner's revocation if Spring wrote it", async () => {
    const [victim, other] = [await logIn(), await logIn()];
    await server.database.query(
      'UPDATE oauth_access_token SET perennial_expires_at = NULL, perennial_user_name = NULL WHERE perennial_user_name IN (?, ?)',
      [victim.user.username, other.user.username],
    );
    const signOut = async ({ user, tokens }, at = server) => [
      (await at.admin('DELETE', `/tokens?user_name=${user.username}`)).status,
      await server.isLive(tokens.access_token),
    ];
    await whileHeld('oauth_access_token', victim.tokens.access_token, async () =>
      expect([await signOut(other), await signOut(victim, quick)]).toEqual([
        [200, false],
        [503, true],
      ]),
    );
    expect(await signOut(victim)).toEqual([200, false]);
  });

  it("holds up neither the rest of its client's revocation nor another one, and goes when it is free", async () => {
    const app = await server.addClient();
    const [victim, ...others] = await inParallel(12, () => logIn(undefined, app));
    const stranger = await logIn();
    const liveOf = (logins) => Promise.all(logins.map(({ tokens }) => server.isLive(tokens.access_token)));
    await whileHeld('oauth_access_token', victim.tokens.access_token, async () => {
      await inAFewTries(async () =>
        expect([await revokeQuickly(app), distinct(await liveOf(others))]).toEqual([503, [false]]),
      );
      expect([
        (await server.admin('DELETE', `/tokens?client_id=${client.client_id}`)).status,
        await liveOf([stranger]),
      ]).toEqual([200, [false]]);
    });
    await eventually(async () => expect(await liveOf([victim])).toEqual([false]));
  });
});

it.each(["a user's", "Spring's", "the client's own"])(
  'spares new logins when it retries the revocation of a client for %s held token',
  async (kind) => {
    const { database } = server;
    const app = await server.addClient();
    const victim =
      kind === "the client's own" ? (await server.token(app)).body : (await logIn(undefined, app)).tokens;
    if (kind === "Spring's")
      await database.query(
        'UPDATE oauth_access_token SET perennial_expires_at = NULL, perennial_client_id = NULL, perennial_user_name = NULL WHERE client_id = ?',
        [app.client_id],
      );
    const records = () => database.count('perennial_revocations', `client_id = '${app.client_id}'`);
    const later = await whileHeld('oauth_access_token', victim.access_token, async () => {
      await inAFewTries(async () =>
        expect([await revokeQuickly(app), (await records()) > 0]).toEqual([503, true]),
      );
      // The revocation itself, which an earlier release goes by, and the owner that is left.
      await eventually(async () => expect(await records()).toBe(2));
      const { tokens } = await logIn(undefined, app);
      // A purge first retries what is on record.
      const { code } = await cli(database, ['purge'], SHORT_DEADLINE);
      expect([code, await server.isLive(tokens.access_token)]).toEqual([1, true]);
      return tokens;
    });
    await eventually(async () => expect(await records()).toBe(0));
    expect([await server.isLive(victim.access_token), await server.isLive(later.access_token)]).toEqual([
      false,
      true,
    ]);
  },
);

/** Takes it as an earlier release does, whose lost instance would keep it. */
const lockRowOf = (subject: string) =>
  `INSERT INTO perennial_locks VALUES (${stripeOf(subject)}, 0) ON DUPLICATE KEY UPDATE turn = turn + 1`;

it('ends the tokens behind lock rows that are not freed, also past a held token, and finishes later', async () => {
  const app = await server.addClient();
  const subjects = ['user a', 'user b', 'user c'];
  const [victim, ...others] = await Promise.all(
    [subjects[0], ...subjects].map((subject) => logIn(sharingWith(subject), app)),
  );
  const liveOf = (logins) => Promise.all(logins.map(({ tokens }) => server.isLive(tokens.access_token)));
  await whileHeld('oauth_access_token', victim.tokens.access_token, async () => {
    for (const subject of subjects) await server.database.script(lockRowOf(subject));
    await inAFewTries(async () =>
      expect([await revokeQuickly(app), await liveOf(others)]).toEqual([503, [false, false, false]]),
    );
  });
  await eventually(async () => expect(await server.database.count('perennial_revocations')).toBe(0));
  expect(await liveOf([victim])).toEqual([false]);
});

it('signs a user out though the lock row of another spelling is not freed, and finishes that later', async () => {
  const findUser = async (typed: string) =>
    typed.toLowerCase() === 'uma'
      ? { username: typed, enabled: true, authorities: [], passwordHash: '{noop}secret' }
      : undefined;
  const own = await start({ userSource: { findUser } });
  const { database } = own;
  const hasty = await start({ database, userSource: { findUser }, settings: SHORT_DEADLINE });
  const app = await own.addClient();
  const tokenOf = async (username: string) =>
    (await own.login(app, { username, password: 'secret' })).body.access_token;
  const tokens = [await tokenOf('uma'), await tokenOf('Uma'), await tokenOf('UMA')];
  await database.script(`BEGIN; ${lockRowOf('user UMA')}`);
  await inAFewTries(async () =>
    expect([
      (await hasty.admin('DELETE', '/tokens?user_name=uma')).status,
      await Promise.all(tokens.map((token) => own.isLive(token))),
    ]).toEqual([503, [false, false, false]]),
  ).finally(() => database.script('COMMIT'));
  await eventually(async () => expect(await database.count('perennial_revocations')).toBe(0));
  await hasty.close();
});

it('gives a login another token if the first falls into a gap that somebody holds', async () => {
  const user = await server.addUser();
  const add = jest.spyOn(SqlTokenStore.prototype, 'add').mockRejectedValueOnce(new LockedError('held'));
  const { access_token } = (await server.login(client, user)).body;
  const [first, second] = add.mock.calls.map(([{ access }]) => access.token.value);
  expect([first === second, second, await server.isLive(access_token)]).toEqual([false, access_token, true]);
});

it('stores tokens whose INSERT is merely slow', async () => {
  const own = await start();
  const app = await own.addClient({ rotate_refresh_tokens: true });
  const user = await own.addUser();
  await own.database.script(
    'CREATE TRIGGER slow BEFORE INSERT ON oauth_access_token FOR EACH ROW SET @rest = SLEEP(0.2)',
  );
  const answers = await inParallel(6, (index) => (index % 2 ? own.token(app) : own.login(app, user)));
  expect([
    distinct(answers.map(({ status }) => status)),
    await own.database.count('oauth_access_token', `client_id = '${app.client_id}'`),
  ]).toEqual([[200], 6]);
});

it('archives a client on MyISAM whole, though the import has to wait for a lock row', async () => {
  const database = await createDatabase();
  await database.script(REFERENCE_DDL);
  await database.script('ALTER TABLE oauth_client_details ENGINE = MyISAM');
  const own = await adopt(database);
  const app = await own.addClient();
  await own.token(app);
  const locks = jest.spyOn(ClientStore.prototype, 'lock');
  await database.script(`BEGIN; ${lockRowOf('clients')}`);
  const answer = own.admin('POST', '/clients/import', [{ client_id: app.client_id, archived: true }]);
  await eventually(() => expect(locks.mock.calls.length).toBeGreaterThan(1)).finally(() =>
    database.script('COMMIT'),
  );
  expect([
    (await answer).body.updated,
    await database.count('oauth_access_token', `client_id = '${app.client_id}'`),
    await database.count('perennial_audit', "action = 'client.import'"),
  ]).toEqual([[app.client_id], 0, 1]);
});

it('lifts the limit on silence for a scan, and for no later work', async () => {
  const direct = await createDatabase();
  await direct.script('CREATE TABLE one (n INT); INSERT INTO one VALUES (1)');
  const database = await open(direct.url);
  const limits = [];
  for await (const row of database.scan('one', ['@@wait_timeout = @@global.wait_timeout AS lifted']))
    limits.push(row);
  limits.push(...(await database.execute('SELECT @@wait_timeout AS seconds', [])));
  expect(limits.map((row) => Number(Object.values(row)[0]))).toEqual([1, 10]);
});

it('frees the locks of an instance whose network goes silent just before COMMIT', async () => {
  const relay = await relayTo(server.database.url);
  const settings = {
    PERENNIAL_DATABASE_TIMEOUT_MS: '8000',
    DATABASE_URL: relay.url,
    PERENNIAL_LOG_LEVEL: 'silent',
  };
  const cutOff = await start({ database: server.database, settings });
  const [stuck, other] = [await logIn(sharingWith('user a')), await logIn(sharingWith('user b'))];
  const { apply } = StatementBatch.prototype;
  let lost;
  // Its last statement before COMMIT. The server's ten seconds begin here.
  await new Promise<void>((resolve) => {
    jest.spyOn(StatementBatch.prototype, 'apply').mockImplementationOnce(async function (
      this: StatementBatch,
    ) {
      await apply.call(this);
      relay.set('hung');
      resolve();
    });
    lost = rotate(stuck, cutOff);
  });
  expect([await rotate(stuck, quick), await rotate(other), await lost]).toEqual([503, 200, 503]);
  expect(await rotate(stuck)).toBe(200);
  relay.set('down');
});

it('heals after each of several silent losses of all connections', async () => {
  const relay = await relayTo((await createDatabase()).url);
  const database = await open(relay.url, { timeoutMs: 1000, poolSize: 4 });
  for (let loss = 0; loss < 3; loss++) {
    await eventually(() => fillPool(database, 4));
    relay.forget('silence');
    await inParallel(4, () =>
      expect(database.execute('SELECT 1', [])).rejects.toThrow(DatabaseUnavailableError),
    );
  }
  await eventually(() => fillPool(database, 4));
}, 30_000);

it.each(['', '?dry_run=true'])(
  'refreshes, also for a user who shares its lock row, during an import%s',
  async (query) => {
    const logins = [await logIn(sharingWith('clients')), await logIn()];
    const { apply } = ClientStore.prototype;
    let statuses;
    jest.spyOn(ClientStore.prototype, 'apply').mockImplementation(async function (
      this: ClientStore,
      ...given
    ) {
      await apply.apply(this, given);
      statuses = await Promise.all(logins.map((login) => rotate(login)));
    });
    const { status } = await server.admin('POST', `/clients/import${query}`, [
      { client_id: `imported${query.length}` },
    ]);
    expect([status, statuses]).toEqual([200, [200, 200]]);
  },
);
