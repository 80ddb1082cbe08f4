import { EventSearch } from '@perennial/domain/events';
import { DatabaseUnavailableError } from '@perennial/platform/database';
import { sha256 } from '@perennial/platform/secrets';
import { insert, range } from '../cost/installation';
import { ADMIN } from '../support/api';
import { travel } from '../support/helpers';
import { bearer } from '../support/http';
import { rowsRead } from '../support/rows-read';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { DAY, eventsOf } from './support';

const NAMES = ['kim', 'Kim', 'kim ', 'kím'];
const HOSTILE = ['=1+1', '+1', '-1', '@SUM(A1)', '＝1', ' =1', '\t1', '\r1'];

let server: TestServer;
let app;

beforeAll(async () => {
  const userSource = {
    findUser: async (username: string) => ({ username, authorities: [], enabled: true }),
    verifyPassword: async () => true,
  };
  server = await start({ userSource });
});
beforeEach(async () => void (app = await server.addClient()));

const signIn = async (username: string) =>
  expect((await server.login(app, { username, password: 'any' })).status).toBe(200);

async function download(path: string, headers = {}) {
  const { access_token } = (await server.token(ADMIN)).body;
  const response = await fetch(`${server.url}/admin${path}`, {
    headers: { ...bearer(access_token), ...headers },
  });
  // `text()` would drop the byte order mark.
  return { headers: response.headers, text: Buffer.from(await response.arrayBuffer()).toString() };
}

it('says who used an app in a span, with names compared exactly', async () => {
  for (const name of [...NAMES, 'kim']) await signIn(name);
  travel(DAY);
  await signIn('later');
  const { client_id } = app;
  const all = await eventsOf(server, { client_id, type: 'app_signed_in' });
  expect(all.map(({ user_name }) => user_name)).toEqual([...NAMES, 'kim', 'later']);
  expect(await eventsOf(server, { client_id, type: 'app_signed_in', user_name: 'kim' })).toEqual([
    all[0],
    all[4],
  ]);
  expect(await eventsOf(server, { client_id: `${client_id} ` })).toEqual([]);

  const [since, until] = [all[0].time, all[4].time];
  expect(await eventsOf(server, { type: 'app_signed_in', since, until })).toEqual(all.slice(0, 5));
  const users = await server.listAll(`/events/users?client_id=${client_id}&since=${since}&until=${until}`, 1);
  expect(users.map(({ user_name }) => user_name)).toEqual(['Kim', 'kim', 'kim ', 'kím']);
  expect(users[1]).toEqual({ user_name: 'kim', count: 2, first_time: since, last_time: until });
  expect(await server.listAll(`/events?client_id=${client_id}&type=app_signed_in`, 1)).toEqual(all.reverse());
});

it('keeps text as text in a CSV file', async () => {
  for (const name of [...HOSTILE, 'a,"b"\n张']) await signIn(name);
  const { headers, text } = await download(
    `/events?client_id=${app.client_id}&type=app_signed_in&format=csv`,
  );
  expect([headers.get('content-type'), headers.get('content-disposition')]).toEqual([
    'text/csv; charset=utf-8',
    'attachment; filename="events.csv"',
  ]);
  expect(text).toMatch(/^\uFEFFid,time,type,user_name,client_id,address,.*\r\n/);
  const cells = [...text.matchAll(/,app_signed_in,([^]*?),app-/g)].map(([, cell]) => cell).reverse();
  expect(cells).toEqual([
    "'=1+1",
    "'+1",
    "'-1",
    "'@SUM(A1)",
    "'＝1",
    "' =1",
    `"'\t1"`,
    `"'\r1"`,
    '"a,""b""\n张"',
  ]);
  const users = await download(`/events/users?client_id=${app.client_id}`, { accept: 'text/csv' });
  expect(users.text).toMatch(/^\uFEFFuser_name,count,first_time,last_time\r\n[^]*\r\n'=1\+1,1,20/);
});

it.each([
  ['type', 'type=login'],
  ['since', 'since=2027-03-01'],
  ['format', 'format=xml'],
  ['cursor', `cursor=${Buffer.from('after:1').toString('base64url')}`],
])('refuses a wrong %s', async (field, query) => {
  expect((await server.admin('GET', `/events?${query}`)).body.errors).toMatchObject([{ field }]);
});

describe('with many events', () => {
  const COUNT = 3000;
  const base = Date.now() - DAY * 1000;
  const rowOf = (number: number) => {
    const [type, client_id] = [number < 10 ? 'signed_out' : 'consent_given', number < 5 ? 'rare' : 'usual'];
    return {
      id: (base + number).toString(16).padStart(12, '0').padEnd(32, '0'),
      recorded_at: base + number,
      type,
      user_name: number < 10 ? 'rare' : 'usual',
      client_id,
      client_type_id: sha256(`${type} ${client_id}`),
      request_id: `request-${number}`,
      details: '{}',
    };
  };
  beforeAll(() => insert(server.database, 'perennial_events', range(0, COUNT).map(rowOf)));

  it.each([
    '',
    ...['user_name=rare', 'user_name=usual', 'client_id=rare', 'client_id=usual', 'request_id=request-7'],
    ...['type=signed_out', 'type=consent_given', 'client_id=usual&type=signed_out'],
    ...['client_id=rare&type=consent_given', 'user_name=rare&client_id=usual&type=consent_given'],
    `until=${new Date(base + 1000).toISOString()}`,
  ])('a page by "%s" reads about as many rows as it shows', async (query) => {
    const page = async () => expect((await server.admin('GET', `/events?limit=5&${query}`)).status).toBe(200);
    await page();
    expect(await rowsRead(server.database, page)).toBeLessThan(100);
  });

  it('a CSV file that an outage cuts short does not pass for whole', async () => {
    const { page } = EventSearch.prototype;
    jest.spyOn(EventSearch.prototype, 'page').mockImplementation(function (
      this: EventSearch,
      filter,
      wanted,
    ) {
      return wanted.after
        ? Promise.reject(new DatabaseUnavailableError('gone'))
        : page.call(this, filter, wanted);
    });
    await expect(download('/events?format=csv')).rejects.toThrow('terminated');
  });

  it('a CSV file has each once', async () => {
    const lines = (await download('/events?user_name=usual&format=csv')).text.split('\r\n').slice(1, -1);
    expect([lines.length, new Set(lines).size]).toEqual([COUNT - 10, COUNT - 10]);
  });
});

it('leaves no formula for a spreadsheet that splits cells at semicolons or tabs', async () => {
  const { client_id } = await server.addClient();
  await server.token({ client_id, client_secret: 'wrong' }, {}, { 'user-agent': 'x;=1+1; "@A1\t-2;y' });
  const { text } = await server.admin(
    'GET',
    `/events?client_id=${client_id}&type=client_authentication_failed&format=csv`,
  );
  expect(text).toContain(`"x;'=1+1;' ""@A1\t'-2;y"`);
});

it('exports a name with a long run of invisible characters', async () => {
  const user_name = `a;${'\ufeff'.repeat(200)}x`;
  await server.admin('DELETE', `/tokens?user_name=${encodeURIComponent(user_name)}`);
  expect((await server.admin('GET', '/events?type=admin_change&format=csv')).text).toContain(
    `"${user_name}"`,
  );
});
