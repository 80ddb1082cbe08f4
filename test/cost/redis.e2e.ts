// With the tokens in Redis, a page takes about as many commands in an installation that is ten times as large.
import { AuthenticationCodec, encodeAccessToken, NO_INFORMATION } from '@perennial/formats/spring';
import { pairOf, someLogin } from '../stores/contract';
import { openStore } from '../stores/open-store';
import { authenticationOf } from '../support/java-rows';
import { startRedis } from '../support/redis-server';
import type { TestRedis } from '../support/redis-server';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { Visitor } from '../support/visitor';
import { addClients, range } from './installation';

const USUAL = Number(process.env.COST_ROWS ?? 500);
const LISTS = ['/tokens', '/refresh-tokens'].flatMap((path) =>
  ['', '?client_id=large', '?user_name=alice', '?user_name=alice&client_id=large'].map(
    (query) => path + query,
  ),
);

let redis: TestRedis;
let server: TestServer;
const costs: Record<string, number>[] = [];

async function commandsOf(work: () => Promise<{ status: number }>) {
  await redis.client.config('RESETSTAT');
  expect((await work()).status).toBe(200);
  const calls = [
    ...(await redis.client.info('commandstats')).matchAll(/^cmdstat_(?!config).*?:calls=(\d+)/gm),
  ];
  return calls.reduce((sum, [, count]) => sum + Number(count), 0);
}

async function storeAsSpring(value: string, clientId: string, userName: string, { isIndexed = true } = {}) {
  const token = { value, tokenType: 'bearer', expiresAt: null, scope: ['read'], refreshToken: null };
  const bytes = encodeAccessToken({ ...token, information: NO_INFORMATION });
  await redis.client.mset({
    [`access:${value}`]: bytes,
    [`auth:${value}`]: new AuthenticationCodec('4.2').encode(authenticationOf(clientId, userName)),
  });
  if (isIndexed) await redis.client.sadd(`uname_to_access:${clientId}:${userName}`, bytes);
}

beforeAll(async () => {
  redis = await startRedis();
  server = await start({ settings: redis.settings });
  const store = await openStore(server.database, redis.settings);
  const client = await server.addClient({ client_id: 'large' });
  const alice = await server.addUser({ username: 'alice' });
  await server.login(client, alice);
  const visitor = await new Visitor(server.url).signIn(alice);
  for (const numbers of [range(0, USUAL), range(USUAL, 10 * USUAL)]) {
    await addClients(server.database, numbers);
    while (numbers.length > 0)
      await Promise.all(
        numbers
          .splice(0, 100)
          .map((n) => store.add(pairOf(someLogin(`user-${n}`, n % 2 ? `client-${n}` : 'large')))),
      );
    // Ends the scans that a list may begin once a minute, so that none runs beside a count.
    await server.admin('DELETE', '/tokens?user_name=nobody');
    const cost = { '/account': await commandsOf(() => visitor.request('/account')) };
    for (const path of [...LISTS, '/overview'])
      cost[path] = await commandsOf(() => server.admin('GET', path));
    costs.push(cost);
  }
  if (process.env.COST_ROWS)
    process.stdout.write(
      Object.keys(costs[0])
        .map((path) => `${path} ${costs[0][path]} ${costs[1][path]}\n`)
        .join(''),
    );
}, 300_000);

it.each(['/account', ...LISTS])('takes a few commands for %s, at any size', (path) => {
  expect(Math.max(...costs.map((cost) => cost[path]))).toBeLessThan(30);
});

it('counts the tokens of hundreds of clients with one command', async () => {
  expect(costs[1]['/overview']).toBeLessThan(10 + USUAL / 20);
  const { live_tokens, tokens_by_client } = (await server.admin('GET', '/overview')).body;
  // With alice's and the admin's.
  expect([live_tokens, tokens_by_client[0], tokens_by_client[1].live_tokens]).toEqual([
    10 * USUAL + 2,
    { client_id: 'large', live_tokens: 5 * USUAL + 1 },
    1,
  ]);
});

it("revokes a user's tokens of Spring's at any of many clients", async () => {
  await storeAsSpring('indexed', 'client-777', 'bob');
  await storeAsSpring('unindexed', 'client-778', 'bob', { isIndexed: false });
  expect(await server.isLive('indexed')).toBe(true);
  expect((await server.admin('DELETE', '/tokens?user_name=bob')).body.access_tokens).toBe(2);
  expect([await server.isLive('indexed'), await server.isLive('unindexed')]).toEqual([false, false]);
});

it("lists a user's new token at once, at a client that Spring is known to serve", async () => {
  await storeAsSpring('earlier', 'client-999', 'dave');
  await server.admin('DELETE', '/tokens?user_name=nobody');
  await storeAsSpring('new', 'client-999', 'carol');
  expect(await server.listAll('/tokens?user_name=carol')).toMatchObject([{ client_id: 'client-999' }]);
});
