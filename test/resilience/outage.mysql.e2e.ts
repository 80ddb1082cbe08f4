import { createDatabase } from '../support/database';
import { distinct, eventually, inParallel } from '../support/helpers';
import { send } from '../support/http';
import { relayTo } from '../support/relay';
import { start } from '../support/server';
import { migrate } from '../support/spring-database';

it.each(['down', 'hung'] as const)(
  'answers 503 while the database is %s, and resumes by itself',
  async (fault) => {
    const database = await createDatabase();
    await migrate(database);
    const relay = await relayTo(database.url);
    const server = await start({
      database,
      settings: { DATABASE_URL: relay.url, PERENNIAL_DATABASE_TIMEOUT_MS: '1500' },
    });
    const [client, user] = [await server.addClient(), await server.addUser()];
    const { access_token: token, refresh_token } = (await server.login(client, user)).body;
    const calls = [
      () => server.check(token),
      () => server.post('/oauth/introspect', client, { token }),
      () => server.token(client),
      () => server.login(client, user),
      () => server.admin('GET', '/clients'),
      () =>
        send(`${server.url}/oauth/authorize?client_id=${client.client_id}`, {
          headers: { cookie: 'perennial_session=x' },
        }),
      () => send(`${server.url}/health/ready`),
      () => server.refresh(client, refresh_token),
    ];

    relay.set(fault);
    const answers = await inParallel(40, (index) => calls[index % calls.length]());
    expect(distinct(answers.map(({ status, headers }) => `${status} ${headers.get('retry-after')}`))).toEqual(
      ['503 1'],
    );
    expect((await send(`${server.url}/health/live`)).status).toBe(200);

    relay.set('up');
    for (const call of calls) await eventually(async () => expect((await call()).status).toBeLessThan(400));
  },
);

it('retries a transaction that the database chose as the victim of a deadlock', async () => {
  const server = await start();
  const { database } = server;
  const [client, user] = [await server.addClient(), await server.addUser()];
  // The database rolls back the smaller transaction, so make this one the larger.
  await database.script(
    `CREATE TABLE ballast (n INT); BEGIN; INSERT INTO ballast VALUES ${Array(500).fill('(1)').join()}`,
  );
  await database.query('SELECT 1 FROM oauth_access_token FOR UPDATE');
  const login = server.login(client, user);
  const isWaiting = ({ db, Info }) =>
    database.url.includes(db) && String(Info).startsWith('INSERT INTO oauth_access_token');
  await eventually(async () =>
    expect((await database.query('SHOW PROCESSLIST')).filter(isWaiting)).toHaveLength(1),
  );
  await database.script('UPDATE perennial_locks SET turn = turn + 1; COMMIT');
  expect((await login).status).toBe(200);
});
