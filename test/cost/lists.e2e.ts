// Every page and list reads about as many rows of an installation that is ten times as large.
import { sha256 } from '@perennial/platform/secrets';
import { isMysql } from '../support/database';
import { rowsRead } from '../support/rows-read';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { Visitor } from '../support/visitor';
import { addClients, insert, range } from './installation';

const USUAL = Number(process.env.COST_ROWS ?? 1000);
const [NOW, DAY] = [Date.now(), 86_400_000];
const LISTS = [
  '/clients',
  '/users',
  '/users/alice/sessions',
  '/users/alice/apps',
  '/users/alice/lock',
  '/scopes',
  '/keys',
  '/registration-tokens',
  ...['/tokens', '/refresh-tokens', '/codes'].flatMap((path) =>
    [
      '',
      '?expired=true',
      '?expired=false',
      '?client_id=large',
      '?client_id=large&expired=false',
      '?user_name=alice',
      '?user_name=alice&client_id=large&expired=false',
    ].map((query) => path + query),
  ),
  '/approvals',
  '/approvals?user_name=alice',
  // A large client's are sorted for each page: Spring's table has no index that would spare that.
  '/approvals?client_id=client-1',
  '/approvals?user_name=alice&client_id=large',
  '/audit',
  '/audit?actor=robot',
  '/audit?action=client.update',
  '/audit?target=client-1',
  '/audit?client_id=client-1',
  '/audit?user_name=alice',
  '/audit?actor_user_name=user-1',
  `/audit?since=${new Date(NOW - 400 * DAY).toISOString()}`,
  `/audit?until=${new Date(NOW - 300 * DAY + 200_000).toISOString()}`,
].map((path) => `/admin${path}`);
const PAGES = ['/account', '/login', '/device', '/oauth/authorize?response_type=code&client_id=large'];

let server: TestServer;
let visitor: Visitor;
let canCount = true;
const costs: Record<string, number>[] = [];

/** Half of all that is issued belongs to one client, a tenth has expired, and a tenth never will. */
async function grow(numbers: number[]) {
  const { database } = server;
  const add = (table: string, row: (number: number) => object) => insert(database, table, numbers.map(row));
  const id = (number: number) => sha256(String(number)).slice(0, 32);
  const clientOf = (number: number) => (number % 2 === 0 ? 'large' : `client-${number}`);
  const derived = (number: number) => ({
    perennial_client_id: clientOf(number),
    perennial_user_name: `user-${number}`,
    perennial_expires_at:
      number % 10 === 2
        ? Number.MAX_SAFE_INTEGER
        : NOW + (number % 10 === 0 ? -DAY : DAY) + Math.floor(number / 7),
  });
  await addClients(database, numbers);
  await add('perennial_users', (n) => ({ username: `user-${n}`, password_hash: '', authorities: '[]' }));
  await add('perennial_scopes', (n) => ({ id: sha256(`s${n}`), name: `s${n}`, description: '{"en":"x"}' }));
  await add('perennial_sessions', (n) => ({ id: id(n), user_name: `user-${n}`, expires_at: NOW + DAY }));
  await add('perennial_registration_tokens', (n) => ({
    id: id(n),
    uses_left: 1,
    created_at: NOW,
    expires_at: NOW + DAY,
  }));
  await add('oauth_access_token', (n) => ({ token_id: id(n), authentication_id: id(n), ...derived(n) }));
  await add('oauth_refresh_token', (n) => ({ token_id: id(n), ...derived(n) }));
  await add('oauth_code', (n) => ({ code: id(n), perennial_id: id(n), ...derived(n) }));
  await add('oauth_approvals', (n) => ({
    userId: `user-${n}`,
    clientId: clientOf(n),
    scope: 'read',
    status: 'APPROVED',
  }));
  await add('perennial_audit', (n) => ({
    recorded_at: NOW - 300 * DAY + n * 1000,
    actor: 'robot',
    actor_user_name: `user-${n}`,
    action: 'client.update',
    target: `client-${n}`,
    user_name: '',
    client_id: `client-${n}`,
    changes: '{}',
  }));
}

/** Of a list, the first two pages. */
async function view(path: string) {
  if (PAGES.includes(path)) return expect((await visitor.request(path)).status).toBe(200);
  const url = new URL(path.slice('/admin'.length), server.url);
  for (let page = 0; page < 2; page++) {
    const { status, body } = await server.admin('GET', url.pathname + url.search);
    expect({ path, status }).toEqual({ path, status: 200 });
    if (!body.next_cursor) return;
    url.searchParams.set('cursor', body.next_cursor);
  }
}

beforeAll(async () => {
  server = await start();
  if (isMysql) canCount = (await server.database.query('SELECT @@performance_schema AS yes'))[0].yes === 1;
  const client = await server.addClient({ client_id: 'large' });
  const alice = await server.addUser({ username: 'alice' });
  await server.login(client, alice);
  visitor = await new Visitor(server.url).signIn(alice);
  for (const numbers of [range(0, USUAL), range(USUAL, 10 * USUAL)]) {
    await grow(numbers);
    const cost = {};
    for (const path of [...PAGES, ...LISTS]) cost[path] = await rowsRead(server.database, () => view(path));
    costs.push(cost);
  }
  if (process.env.COST_ROWS)
    process.stdout.write(
      Object.keys(costs[0])
        .map((path) => `${path} ${costs[0][path]} ${costs[1][path]}\n`)
        .join(''),
    );
}, 300_000);

it('reads no more for any page or list', () => {
  if (!canCount) return console.warn('Rows are not counted: this server has no performance_schema');
  const [usual, large] = costs;
  const growing = Object.keys(usual).filter((path) => large[path] > 1.5 * usual[path] + 100);
  expect(growing.map((path) => `${path}: ${usual[path]} rows, then ${large[path]}`)).toEqual([]);
  expect(usual['/admin/users']).toBeGreaterThanOrEqual(100);
});

it.each([
  ['/tokens?client_id=large', 'oauth_access_token', "perennial_client_id = 'large'"],
  ['/refresh-tokens?expired=true', 'oauth_refresh_token', `perennial_expires_at < ${NOW}`],
  ['/approvals?client_id=large', 'oauth_approvals', "clientId = 'large'"],
  [
    `/audit?until=${new Date(NOW - 300 * DAY + 499_500).toISOString()}`,
    'perennial_audit',
    `recorded_at < ${NOW - 300 * DAY + 499_500}`,
  ],
])(
  'lists each entry of %s once',
  async (path, table, condition) => {
    const items = (await server.listAll(path, 199)).map((item) => JSON.stringify(item));
    const count = await server.database.count(table, condition);
    expect([items.length, new Set(items).size]).toEqual([count, count]);
  },
  60_000,
);
