import { securityVersionOf } from '@perennial/formats/spring';
import { REFERENCE_DDL } from '../adoption/installations';
import { createDatabase, isMysql } from '../support/database';
import { distinct, inParallel } from '../support/helpers';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { migrate } from '../support/spring-database';
import { answerIn, Visitor } from '../support/visitor';

let server: TestServer;
let client;
let users;
beforeAll(async () => {
  server = await start();
  client = await server.addClient({ rotate_refresh_tokens: true, trusted: true });
  users = await inParallel(12, () => server.addUser());
});

const logInAll = () => Promise.all(users.map(async (user) => (await server.login(client, user)).body));
const refreshAll = (tokens) =>
  Promise.all(tokens.map(({ refresh_token }) => server.refresh(client, refresh_token)));
const ownersOf = (answers) =>
  Promise.all(answers.map(async ({ body }) => (await server.check(body.access_token)).body.user_name));

async function refreshRefusingOne(tokens) {
  const isVictim = `NEW.user_name = '${users[5].username}'`;
  await server.database.query(
    `CREATE TRIGGER refuse BEFORE INSERT ON oauth_access_token FOR EACH ROW ${isMysql ? `IF ${isVictim} THEN SIGNAL SQLSTATE '45000'; END IF` : `WHEN ${isVictim} BEGIN SELECT RAISE(ABORT, 'refused'); END`}`,
  );
  const answers = await refreshAll(tokens).finally(() => server.database.query('DROP TRIGGER refuse'));
  return answers.map(({ status }) => status);
}

it('gives each of many users at once their own tokens, rotation after rotation', async () => {
  let tokens = await logInAll();
  for (let round = 0; round < 3; round++) {
    const answers = await refreshAll(tokens);
    expect(await ownersOf(answers)).toEqual(users.map(({ username }) => username));
    expect(
      distinct(await Promise.all(tokens.map(({ access_token }) => server.isLive(access_token)))),
    ).toEqual([false]);
    tokens = answers.map(({ body }) => body);
  }
});

it('redeems each of many codes once, when each is sent twice', async () => {
  const codes = await Promise.all(
    users.map(async (user) => {
      const visitor = await new Visitor(server.url).signIn(user);
      return answerIn(
        await visitor.request(`/oauth/authorize?response_type=code&client_id=${client.client_id}`),
      ).code;
    }),
  );
  const pairs = await Promise.all(
    codes.map((code) => inParallel(2, async () => (await server.redeem(client, code)).status)),
  );
  expect(distinct(pairs.map((statuses) => statuses.sort().join()))).toEqual(['200,400']);
});

it('fails only the request whose row is refused, and leaves its token as it was', async () => {
  const tokens = await logInAll();
  expect(await refreshRefusingOne(tokens)).toEqual(users.map((_, index) => (index === 5 ? 500 : 200)));
  expect([
    await server.isLive(tokens[5].access_token),
    (await server.refresh(client, tokens[5].refresh_token)).status,
  ]).toEqual([true, 200]);
});

it("writes a rotated refresh token for today's Spring release, not for that of its login", async () => {
  const user = await server.addUser();
  const { refresh_token } = (await server.login(client, user)).body;
  const older = await start({
    database: server.database,
    settings: { PERENNIAL_SPRING_SECURITY_VERSION: '4.2' },
  });
  await older.refresh(client, refresh_token);
  const rows = await server.database.query(
    'SELECT authentication FROM oauth_refresh_token WHERE perennial_user_name = ?',
    [user.username],
  );
  expect(rows.map(({ authentication }) => securityVersionOf(Buffer.from(authentication)))).toEqual(['4.2']);
});

if (isMysql)
  it('shares no commit on MyISAM, where a failure undoes nothing', async () => {
    const database = await createDatabase();
    await database.script(REFERENCE_DDL);
    await database.script('ALTER TABLE oauth_refresh_token ENGINE = MyISAM');
    await migrate(database);
    server = await start({ database });
    client = await server.addClient({ rotate_refresh_tokens: true });
    users = await inParallel(12, () => server.addUser());
    const statuses = await refreshRefusingOne(await logInAll());
    expect(statuses).toEqual(users.map((_, index) => (index === 5 ? 500 : 200)));
  });
