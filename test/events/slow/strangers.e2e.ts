import { AGENT, API } from '../../registration/open-server';
import { inParallel, travel } from '../../support/helpers';
import { start } from '../../support/server';
import type { TestServer } from '../../support/server';
import { BEHIND_PROXY, DAY, eventsOf, from, totalsOf, typesOf } from '../support';

let one: TestServer, other: TestServer;
let app;
let day = 0;

beforeAll(async () => {
  const settings = {
    ...BEHIND_PROXY,
    PERENNIAL_REGISTRATION: 'open',
    PERENNIAL_REGISTRATION_SCOPES: 'read',
    PERENNIAL_REGISTRATION_RESOURCES: API,
  };
  const userSource = {
    findUser: async (username: string) =>
      username.startsWith('real') ? { username, authorities: [], enabled: true } : undefined,
    verifyPassword: async (_: unknown, password: string) => password === 'right',
  };
  one = await start({ settings, userSource });
  other = await start({ database: one.database, settings, userSource });
  app = await one.addClient();
});

/** Each test has the first hour of a day to itself. */
let since: string;
beforeEach(() => {
  travel(++day * DAY - ((Date.now() / 1000) % DAY) + 1);
  since = new Date(Date.now() - 500).toISOString();
});

const login = (server: TestServer, username: string, address: string, password = 'wrong') =>
  server.token(app, { grant_type: 'password', username, password }, from(address));

/** On both instances in turn, and until both have stored what they have. */
async function flood(count: number, request: (server: TestServer, number: number) => Promise<unknown>) {
  for (let done = 0; done < count; done += 10)
    await inParallel(10, (index) => request(index % 2 ? one : other, done + index));
  for (const server of [one, other])
    await Promise.all([eventsOf(server, { type: 'signed_out' }), totalsOf(server)]);
}

const addressOf = (number: number) => `10.0.${number >> 8}.${number & 255}`;

it('lists 20 from one network and 60 from all, counts each, and hides no real account', async () => {
  const madeUp = (server: TestServer, address: string, number: number) =>
    server.token({ client_id: `made-up-${number}`, client_secret: 'x' }, {}, from(address));
  await flood(40, (server, number) => madeUp(server, `2001:db8::${number}`, number));
  expect(await eventsOf(one, { since })).toHaveLength(20);
  await flood(80, (server, number) => madeUp(server, addressOf(number), number));
  expect([
    (await eventsOf(one, { since })).length,
    (await totalsOf(one, { since })).client_authentication_failed,
  ]).toEqual([60, 120]);

  await login(one, 'real-kim', addressOf(1));
  await login(one, 'real-kim', addressOf(1), 'right');
  await one.token({ ...app, client_secret: 'wrong' }, {}, from(addressOf(1)));
  expect(await typesOf(one, { since, client_id: app.client_id })).toEqual([
    'login_failed',
    'login_succeeded',
    'app_signed_in',
    'client_authentication_failed',
  ]);
});

it('keeps a few for each user after a flood of real names', async () => {
  await flood(360, (server, number) => login(server, `real-${number % 6}`, addressOf(number)));
  const listed = (await eventsOf(one, { since })).length;
  expect(listed).toBeGreaterThanOrEqual(300);
  expect(listed).toBeLessThanOrEqual(300 + 6 * 3);
  await flood(10, (server, number) => login(server, 'real-lee', addressOf(number)));
  expect(await typesOf(one, { user_name: 'real-lee' })).toEqual(Array(3).fill('login_failed'));
});

it('gives self-registered clients no more room, in events or in counts', async () => {
  const countRows = () =>
    one.database.count('perennial_event_counts', "client_id <> '' AND type <> 'token_issued'");
  const before = await countRows();
  await flood(130, async (server, number) => {
    const { body } = await server.register(
      { ...AGENT, token_endpoint_auth_method: 'client_secret_basic' },
      from(addressOf(number)),
    );
    expect(body).toHaveProperty('client_secret');
    await server.token(body, {}, from(addressOf(number)));
    await server.token({ ...body, client_secret: 'wrong' }, {}, from(addressOf(number)));
  });
  expect([(await eventsOf(one, { since })).length, await countRows()]).toEqual([240, before]);
  expect(await totalsOf(one, { since })).toMatchObject({ client_registered: 130, token_refused: 130 });
});

it("cuts a stranger's text", async () => {
  await one.token(
    { client_id: 'made-up', client_secret: 'x' },
    {},
    { ...from('y'.repeat(5000)), 'user-agent': 'x'.repeat(5000) },
  );
  expect(await eventsOf(one, { since })).toMatchObject([
    { address: 'y'.repeat(64), user_agent: 'x'.repeat(256) },
  ]);
});
