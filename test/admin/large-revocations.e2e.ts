import { AuthenticationCodec, encodeRefreshToken, tokenKey } from '@perennial/formats/spring';
import { isMysql } from '../support/database';
import { eventually } from '../support/helpers';
import { authenticationOf } from '../support/java-rows';
import { start } from '../support/server';
import type { TestServer } from '../support/server';

const TOKENS = 1200;

let server: TestServer;
beforeAll(async () => {
  server = await start();
});

/** A user with more refresh tokens than one batch holds, stored as Spring stores them. */
async function busyUser() {
  const [client, user] = [await server.addClient(), await server.addUser()];
  const authentication = new AuthenticationCodec('5.7').encode(
    authenticationOf(client.client_id, user.username),
  );
  const values = Array.from({ length: TOKENS }, (_, index) => `${user.username}-${index}`);
  for (let first = 0; first < TOKENS; first += 200) {
    await server.database.query(
      `INSERT INTO oauth_refresh_token (token_id, token, authentication) VALUES ${Array(200).fill('(?, ?, ?)').join()}`,
      values
        .slice(first, first + 200)
        .flatMap((value) => [
          tokenKey(value),
          encodeRefreshToken({ value, expiresAt: null }),
          authentication,
        ]),
    );
  }
  const left = () =>
    server.database.count(
      'oauth_refresh_token',
      `perennial_user_name IS NULL OR perennial_user_name = '${user.username}'`,
    );
  return { client, user, values, left };
}

/** Makes the database refuse to delete one token, which stops a revocation partway. */
async function obstruct(value: string) {
  const matches = `OLD.token_id = '${tokenKey(value)}'`;
  await server.database.script(
    `CREATE TRIGGER obstacle BEFORE DELETE ON oauth_refresh_token FOR EACH ROW ${
      isMysql
        ? `IF ${matches} THEN SIGNAL SQLSTATE '45000'; END IF`
        : `WHEN ${matches} BEGIN SELECT RAISE(ABORT, 'obstacle'); END`
    }`,
  );
  return () => server.database.script('DROP TRIGGER obstacle');
}

it('counts every batch, in the answer and in the audit', async () => {
  const { user, left } = await busyUser();
  const { body } = await server.admin('DELETE', `/tokens?user_name=${user.username}`);
  const [entry] = (await server.admin('GET', `/audit?action=tokens.revoke&target=${user.username}`)).body
    .items;
  expect([body.refresh_tokens, entry.changes.refresh_tokens.from, await left()]).toEqual([TOKENS, TOKENS, 0]);
});

describe('a revocation that is cut short', () => {
  async function interrupted(change: object) {
    const busy = await busyUser();
    const clear = await obstruct(busy.values[TOKENS - 1]);
    const quiet = await start({ database: server.database, settings: { PERENNIAL_LOG_LEVEL: 'silent' } });
    expect((await quiet.admin('PATCH', `/users/${busy.user.username}`, change)).status).toBe(500);
    await quiet.close();
    expect(await busy.left()).toBeGreaterThan(0);
    return { ...busy, clear };
  }

  it('has disabled the user, and is finished before they are enabled again', async () => {
    const { client, user, values, left, clear } = await interrupted({ enabled: false });
    expect((await server.refresh(client, values[TOKENS - 1])).body.error_description).toBe(
      'User is disabled',
    );
    await clear();
    await server.admin('PATCH', `/users/${user.username}`, { enabled: true });
    expect([await left(), await server.database.count('perennial_revocations')]).toEqual([0, 0]);
  });

  it('has ended the other spellings of the name too', async () => {
    const findUser = async (typed: string) =>
      typed.toLowerCase() === 'uma'
        ? { username: typed, enabled: true, authorities: [], passwordHash: '{noop}secret' }
        : undefined;
    const settings = { PERENNIAL_LOG_LEVEL: 'silent' };
    const quiet = await start({ database: server.database, userSource: { findUser }, settings });
    const client = await quiet.addClient();
    const logIn = async (username: string) =>
      (await quiet.login(client, { username, password: 'secret' })).body;
    const [own, other] = [await logIn('uma'), await logIn('Uma')];
    const clear = await obstruct(own.refresh_token);
    const { status } = await quiet.admin('DELETE', '/tokens?user_name=uma');
    await clear();
    expect([status, await quiet.isLive(other.access_token)]).toEqual([500, false]);
    await quiet.close();
    await eventually(async () => expect(await server.database.count('perennial_revocations')).toBe(0));
  });

  it('is finished by another instance', async () => {
    const { left, clear } = await interrupted({ password: 'another horse' });
    await clear();
    await eventually(async () =>
      expect([await left(), await server.database.count('perennial_revocations')]).toEqual([0, 0]),
    );
  });
});
