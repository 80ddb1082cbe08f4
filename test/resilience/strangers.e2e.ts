import { once } from 'node:events';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { ClientStore } from '@perennial/domain/clients';
import { SecretHasher } from '@perennial/platform/secrets';
import { Throttle } from '@perennial/platform/throttle';
import { asUserCode } from '../../libs/domain/codes/devices/user-code';
import { plainCode } from '../../libs/domain/users/second-factors/totp';
import { afterFile } from '../support/clean-up';
import { distinct, eventually, inParallel } from '../support/helpers';
import { send } from '../support/http';
import { start } from '../support/server';
import type { TestServer } from '../support/server';

let server: TestServer;
beforeAll(async () => {
  server = await start();
});

/** Sends the start of a request, and never the rest. */
function begin(bytes: string, { url } = server) {
  const socket = connect(Number(new URL(url).port), '127.0.0.1');
  afterFile(() => socket.destroy());
  socket.write(bytes);
  return socket;
}
const head = (path: string, length: number) =>
  `POST ${path} HTTP/1.1\r\nHost: x\r\nContent-Type: application/x-www-form-urlencoded\r\nContent-Length: ${length}\r\n\r\n`;
const statusLine = async (socket) => String((await once(socket, 'data'))[0]).split('\r')[0];

it('refuses an import without a token before its body has come', async () => {
  expect(await statusLine(begin(`${head('/admin/clients/import', 8_000_000)}[`))).toBe(
    'HTTP/1.1 401 Unauthorized',
  );
});

it('answers 404 before the body has come', async () => {
  const start = head('/nowhere', 60_000).replace('x-www-form-urlencoded', 'json');
  expect(await statusLine(begin(`${start}[`))).toBe('HTTP/1.1 404 Not Found');
});

it('holds only so many large bodies, and goes on serving ordinary ones', async () => {
  const client = await server.addClient();
  const large = () => server.token(client, { padding: Array(7).fill('x'.repeat(8000)) });
  const sockets = Array.from({ length: 300 }, () => begin(head('/oauth/token', 60_000) + 'x'.repeat(50_000)));
  expect(await Promise.race(sockets.map(statusLine))).toBe('HTTP/1.1 503 Service Unavailable');
  expect([(await large()).status, (await server.token(client)).status]).toEqual([503, 200]);
  for (const socket of sockets) socket.destroy();
  await eventually(async () => expect((await large()).status).toBe(200));
});

it('answers 503 to more logins than can wait, and counts no failure for them', async () => {
  const [client, user] = [await server.addClient(), await server.addUser()];
  await server.token(client);
  let release;
  const held = new Promise<boolean>((resolve) => (release = () => resolve(true)));
  jest.spyOn(SecretHasher.prototype, 'verify').mockReturnValue(held);
  const logins = Array.from({ length: 205 }, () => server.login(client, user));
  expect((await Promise.race(logins)).status).toBe(503);
  release();
  expect(distinct((await Promise.all(logins)).map(({ status }) => status)).sort()).toEqual([200, 503]);
});

it('holds no more of what was typed than was sent, however normalizing blows it up', async () => {
  const typed = 'ﷺ'.repeat(2000);
  const guard = jest.spyOn(Throttle.prototype, 'guard');
  expect((await server.login(await server.addClient(), { username: typed, password: 'x' })).status).toBe(400);
  for (const held of [guard.mock.calls[0][0].join(), asUserCode(typed), plainCode(typed)])
    expect(held.length).toBeLessThan(typed.length);
});

it('does not read the public clients anew for each preflight when that is slow', async () => {
  await server.addClient();
  const read = jest.spyOn(ClientStore.prototype, 'readPublic').mockImplementation(async function* () {
    yield* await sleep(1100, []);
  });
  const preflight = async () =>
    (await send(`${server.url}/oauth/token`, { method: 'OPTIONS', headers: { origin: 'https://a.example' } }))
      .status;
  expect([await preflight(), await preflight(), read.mock.calls.length]).toEqual([204, 204, 1]);
});

it('ends requests that never end', async () => {
  const impatient = await start({ settings: { PERENNIAL_REQUEST_TIMEOUT_SECONDS: '1' } });
  const starts = ['', 'POST /oauth/token HTTP/1.1\r\nHo', `${head('/oauth/token', 100)}a=`];
  const answers = await inParallel(starts.length, (index) => text(begin(starts[index], impatient)));
  expect(answers.map((answer) => answer.slice(0, 12))).toEqual(Array(3).fill('HTTP/1.1 408'));
}, 20_000);
