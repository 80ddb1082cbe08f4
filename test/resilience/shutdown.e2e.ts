import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { Agent, request } from 'node:http';
import { connect } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { startServer } from '../../apps/server';
import { ClientTransfer } from '../../libs/fronts/admin/clients/client-transfer';
import { ADMIN, Api } from '../support/api';
import { afterFile } from '../support/clean-up';
import { createDatabase } from '../support/database';
import { distinct, eventually, inParallel, ROOT, scratchFolder } from '../support/helpers';
import { basic, send } from '../support/http';
import { spawnServer } from '../support/process';
import { baseSettings, start } from '../support/server';

const FORM = 'grant_type=client_credentials';
/** Longer than a test may take. */
const ENDLESS_DELAY = { PERENNIAL_SHUTDOWN_DELAY_SECONDS: '600' };

/** A client with one keep-alive connection. Each request gives its status and `Connection`, or its error. */
function keepAliveClient(url: string, { client_id, client_secret }) {
  const agent = new Agent({ keepAlive: true, maxSockets: 1 });
  afterFile(() => agent.destroy());
  const headers = {
    authorization: basic(client_id, client_secret),
    'content-type': 'application/x-www-form-urlencoded',
  };
  return () =>
    new Promise<string>((resolve) =>
      request(`${url}/oauth/token`, { method: 'POST', agent, headers }, (response) =>
        response.resume().on('end', () => resolve(`${response.statusCode} ${response.headers.connection}`)),
      )
        .on('error', (error: NodeJS.ErrnoException) => resolve(error.code))
        .end(FORM),
    );
}

/** Settings with which no connection counts as quiet. On a busy machine, this process may stall for half a second. */
function neverQuiet() {
  const script = join(scratchFolder(), 'never-quiet.js');
  writeFileSync(
    script,
    `const { prototype } = require(${JSON.stringify(join(ROOT, 'dist/apps/server/drain'))}).Drain;
    const { finish } = prototype;
    prototype.finish = function () { return finish.call(this, 600_000); };`,
  );
  return { NODE_OPTIONS: `--require ${JSON.stringify(script)}` };
}

it('loses no token that it handed out when it is killed under load', async () => {
  const database = await createDatabase();
  const server = await spawnServer(database);
  const client = await server.addClient({ token_per_login: true });
  const handedOut: string[] = [];
  const load = inParallel(16, async () => {
    for (let request = 0; request < 2000; request++)
      handedOut.push((await server.token(client)).body.access_token);
  }).catch(() => 'cut off');
  await eventually(() => expect(handedOut.length).toBeGreaterThan(200));
  await server.stop('SIGKILL');
  expect(await load).toBe('cut off');

  const restarted = await spawnServer(database);
  for (const token of handedOut) expect(await restarted.isLive(token)).toBe(true);
});

it('answers the requests under way at SIGTERM, and then exits', async () => {
  const server = await spawnServer(await createDatabase(), { PERENNIAL_BCRYPT_COST: '10' });
  const [client, user] = [await server.addClient(), await server.addUser()];
  // Each waits its turn for bcrypt, so most are still under way when the first is answered.
  const logins = Array.from({ length: 12 }, () => server.login(client, user));
  await Promise.race(logins);
  const { code } = await server.stop();
  expect([code, ...(await Promise.all(logins)).map(({ status }) => status)]).toEqual([
    0,
    ...Array(12).fill(200),
  ]);
});

describe.each(['1', '2'])('with PERENNIAL_WORKERS=%s', (PERENNIAL_WORKERS) => {
  const serve = async (settings = {}) =>
    spawnServer(await createDatabase(), { PERENNIAL_WORKERS, ...settings });

  it('tells each of 32 busy connections to close at SIGTERM, and resets none', async () => {
    // Through another instance, so that no idle connection holds up the exit.
    const other = await start();
    const client = await other.addClient({ token_per_login: true });
    await other.close();
    const server = await spawnServer(other.database, { PERENNIAL_WORKERS, ...neverQuiet() });
    const histories = Array.from({ length: 32 }, (): string[] => []);
    const load = inParallel(32, async (index) => {
      const [post, history] = [keepAliveClient(server.url, client), histories[index]];
      while (history.at(-1) !== 'ECONNREFUSED') history.push(await post());
    });
    await eventually(() => expect(histories.every(({ length }) => length > 3)).toBe(true));
    const { code } = await server.stop();
    await load;
    expect([code, distinct(histories.map((history) => distinct(history).join()))]).toEqual([
      0,
      ['200 keep-alive,200 close,ECONNREFUSED'],
    ]);
  });

  it('is not ready after SIGTERM, and serves as usual for the delay', async () => {
    const server = await serve(ENDLESS_DELAY);
    const post = keepAliveClient(server.url, await server.addClient());
    const probe = async (kind: string) =>
      (await send(`${server.url}/health/${kind}`, { headers: { connection: 'close' } })).status;
    void server.stop();
    await eventually(async () => expect([await probe('ready'), await probe('ready')]).toEqual([503, 503]));
    expect([await probe('live'), await post()]).toEqual([200, '200 keep-alive']);
  });

  it('has no delay at Ctrl-C', async () => {
    expect((await (await serve(ENDLESS_DELAY)).stop('SIGINT')).code).toBe(0);
  });
});

describe('close()', () => {
  const PROBE = 'GET /health/ready HTTP/1.1\r\nHost: test\r\n\r\n';
  const embed = async () =>
    startServer({ settings: { ...baseSettings(await createDatabase()), ...ENDLESS_DELAY } });

  it('answers a request on a connection that was idle, after it has stopped listening', async () => {
    const server = await embed();
    const socket = connect(server.port, '127.0.0.1');
    socket.write(PROBE);
    await once(socket, 'data');
    const closing = server.close({ quietMs: 600_000 });
    await eventually(() =>
      expect(send(`${server.url}/health/live`, { headers: { connection: 'close' } })).rejects.toThrow(),
    );
    socket.write(PROBE);
    expect(await text(socket)).toMatch(/^HTTP\/1.1 200 .*connection: close/is);
    await closing;
  });

  it('sends all of a large answer to a slow reader', async () => {
    // Far more than the system buffers for a connection.
    const padding = 'x'.repeat(16_000_000);
    jest.spyOn(ClientTransfer.prototype, 'export').mockResolvedValue({ clients: [{ padding }] });
    const server = await embed();
    const { access_token } = (await new Api(server.url).token(ADMIN)).body;
    const socket = connect(server.port, '127.0.0.1');
    socket.write(
      `GET /admin/clients/export HTTP/1.1\r\nHost: test\r\nAuthorization: Bearer ${access_token}\r\n\r\n`,
    );
    await once(socket, 'readable');
    const closing = server.close({ quietMs: 0 });
    await eventually(() =>
      expect(send(`${server.url}/health/live`, { headers: { connection: 'close' } })).rejects.toThrow(),
    );
    const [head, body] = (await text(socket)).split('\r\n\r\n');
    await closing;
    expect([body.length > padding.length, body.length]).toEqual([
      true,
      Number(/content-length: (\d+)/i.exec(head)[1]),
    ]);
  });

  it.each([0, 700])(
    'answers the connections that were still waiting to be accepted, past a stall of %i ms',
    async (stallMs) => {
      const server = await embed();
      const sockets = Array.from({ length: 20 }, () => connect(server.port, '127.0.0.1'));
      const answers = sockets.map((socket) => (socket.write(PROBE), text(socket).catch(String)));
      const closing = server.close();
      await nextTurn();
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, stallMs);
      await closing;
      expect(distinct((await Promise.all(answers)).map((answer) => answer.slice(0, 12)))).toEqual([
        'HTTP/1.1 200',
      ]);
    },
  );
});
