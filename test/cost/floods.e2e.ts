// A server with a small heap, whose logins all wait until the test lets them go.
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import type { Socket } from 'node:net';
import { join } from 'node:path';
import { afterFile } from '../support/clean-up';
import { eventually, scratchFolder } from '../support/helpers';
import { basic } from '../support/http';
import { createServableDatabase } from '../support/migrated-database';
import { spawnServer } from '../support/process';

const LOGINS = 2000;
const FORM = 'Content-Type: application/x-www-form-urlencoded';

async function stalledServer() {
  const folder = scratchFolder();
  const [extensions, gate] = [join(folder, 'extensions.js'), join(folder, 'open')];
  writeFileSync(
    extensions,
    `const isOpen = () => require('node:fs').existsSync(${JSON.stringify(gate)});
     const opened = new Promise((resolve) => setInterval(() => isOpen() && resolve(), 50).unref());
     exports.userSource = {
       findUser: async (username) => ({ username: username.slice(0, 8000), authorities: [], enabled: true }),
       verifyPassword: () => opened.then(() => false),
     };`,
  );
  const server = await spawnServer(await createServableDatabase(), {
    NODE_OPTIONS: '--max-old-space-size=256',
    PERENNIAL_EXTENSIONS: extensions,
    PERENNIAL_TRUST_PROXY: '127.0.0.1',
    PERENNIAL_REQUEST_TIMEOUT_SECONDS: '300',
  });
  const client = await server.addClient();
  const { access_token: token } = (await server.token(client)).body;
  const sockets: Socket[] = [];
  const hangUp = () => sockets.splice(0).forEach((socket) => socket.destroy());
  afterFile(hangUp);

  /** Each from an address and for a user of its own, so that no limit on one of those applies. */
  const login = (index: number, { query = '', headers = '', body = '', name = '' }) => {
    const form = `grant_type=password&password=wrong&username=u${index}${name}${body}`;
    return (
      `POST /oauth/token${query} HTTP/1.1\r\nHost: x\r\n${FORM}\r\nContent-Length: ${Buffer.byteLength(form)}\r\n` +
      `X-Forwarded-For: 10.0.${index >> 8}.${index & 255}\r\n${headers}` +
      `Authorization: ${basic(client.client_id, client.client_secret)}\r\n\r\n${form}`
    );
  };
  /** Gives the statuses of those that are answered, as they come. */
  const flood = async (count: number, request: (index: number) => string) => {
    const statuses: number[] = [];
    for (let index = 0; index < count; index++) {
      const socket = connect(Number(new URL(server.url).port), '127.0.0.1').on('error', () => undefined);
      sockets.push(socket.once('data', (bytes) => statuses.push(Number(String(bytes).slice(9, 12)))));
      await once(socket, 'connect');
      socket.write(request(index));
      if (index % 50 === 49) expect(await server.isLive(token)).toBe(true);
    }
    return statuses;
  };
  const open = () => writeFileSync(gate, '');
  return { server, client, token, login, flood, hangUp, open };
}

const padding = (count: number, value: string) =>
  Array.from({ length: count }, (_, index) => `&p${index}=${value}`).join('');
const LARGE = { padding: Array(8).fill('x'.repeat(8000)) };

it.each([
  ['64 KB of text', { body: padding(8, `${'x'.repeat(8000)}中`) }],
  ['64 KB of plus signs', { body: padding(8, '+'.repeat(8000)) }],
  ['7 KB of plus signs', { body: padding(1, '+'.repeat(7000)) }],
  ['a long query', { query: `?${padding(2, 'x+'.repeat(3800))}` }],
  ['many headers', { headers: Array.from({ length: 980 }, (_, index) => `header-${index}:vv\r\n`).join('') }],
  ['a name that normalizing blows up', { name: 'ﷺ'.repeat(7900) }],
])(
  'survives waiting logins with %s, and goes on with checks and other grants',
  async (_, shape) => {
    const { server, client, token, login, flood, hangUp } = await stalledServer();
    const statuses = await flood(LOGINS, (index) => login(index, shape));
    await eventually(() => expect(statuses.length).toBeGreaterThanOrEqual(LOGINS / 2));
    expect([
      new Set(statuses),
      (await server.token(client)).status,
      (await server.post('/oauth/check_token', client, { token, ...LARGE })).status,
    ]).toEqual([new Set([503]), 200, 200]);
    hangUp();
    await server.stop('SIGKILL');
  },
  120_000,
);

it("keeps a request's room until its work is done, though the caller has gone, and then frees it", async () => {
  const { server, client, login, flood, hangUp, open } = await stalledServer();
  const large = async () => (await server.token(client, LARGE)).status;
  await flood(200, (index) => login(index, { body: padding(7, 'x'.repeat(8000)) }));
  await eventually(async () => expect(await large()).toBe(503));
  hangUp();
  expect([(await server.token(client)).status, await large()]).toEqual([200, 503]);
  open();
  await eventually(async () => expect(await large()).toBe(200));
}, 120_000);

it('frees the room of pages whose answers nobody took', async () => {
  const { server, client, login, flood, hangUp } = await stalledServer();
  const page = `POST /login HTTP/1.1\r\nHost: x\r\n${FORM}\r\nContent-Length: 56028\r\n\r\n${padding(7, 'x'.repeat(8000))}`;
  // The page's answer has to wait behind the login's.
  await flood(200, (index) => login(index, {}) + page);
  hangUp();
  await eventually(async () => expect((await server.token(client, LARGE)).status).toBe(200));
}, 120_000);

it('refuses no ordinary request for those that never end', async () => {
  const { server, client, login, flood } = await stalledServer();
  await flood(LOGINS, (index) => login(index, { body: padding(1, 'x'.repeat(7000)) }).slice(0, -1));
  expect((await server.token(client, { padding: 'x'.repeat(7100) })).status).toBe(200);
}, 120_000);

it('survives an import that is all brackets, and one that is all text beside a long number', async () => {
  const { server } = await stalledServer();
  const statuses = [];
  for (const body of [`[${'{},'.repeat(2_700_000)}{}]`, `["${'x'.repeat(8_000_000)}",12345678901234567890]`])
    statuses.push((await server.admin('POST', '/clients/import', body)).status);
  expect(statuses).toEqual([400, 400]);
}, 120_000);
