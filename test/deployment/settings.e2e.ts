import { once } from 'node:events';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { hash } from '@node-rs/bcrypt';
import { JWT, tokenFrom } from '../jwt/key-set';
import { ADMIN } from '../support/api';
import { afterFile } from '../support/clean-up';
import { send } from '../support/http';
import { cli, spawnServer } from '../support/process';
import { start } from '../support/server';

it('keeps an idle connection for as long as it is told to, whatever the time-out for requests', async () => {
  const usual = await start();
  const { url } = await start({
    database: usual.database,
    settings: { PERENNIAL_KEEP_ALIVE_SECONDS: '620', PERENNIAL_REQUEST_TIMEOUT_SECONDS: '1' },
  });
  const socket = connect(Number(new URL(url).port), '127.0.0.1');
  afterFile(() => socket.destroy());
  const ask = async () => {
    socket.write('GET /health/live HTTP/1.1\r\nHost: x\r\n\r\n');
    return String((await once(socket, 'data'))[0]);
  };
  await ask();
  await sleep(1700);
  expect(socket.readyState).toBe('open');
  expect([await ask(), (await send(`${usual.url}/health/live`)).headers.get('keep-alive')]).toEqual([
    expect.stringMatching(/^HTTP\/1.1 200[^]*Keep-Alive: timeout=620/),
    'timeout=72',
  ]);
});

it('takes an admin secret with and without the line break that its file ends in', async () => {
  const server = await start({ settings: { PERENNIAL_ADMIN_CLIENT_SECRET: `${ADMIN.client_secret}\r\n` } });
  const statuses = [];
  for (const end of ['', '\n', '\r\n', ' ', '\nx'])
    statuses.push((await server.token({ ...ADMIN, client_secret: ADMIN.client_secret + end })).status);
  statuses.push((await server.token({ ...ADMIN, client_secret: '\n' })).status);
  expect(statuses).toEqual([200, 200, 200, 401, 401, 401]);
});

it('takes the secret of a client that was registered with a line break, with and without it', async () => {
  const server = await start();
  const { client_id } = await server.addClient({ client_secret: 'from a file\n' });
  for (const client_secret of ['from a file', 'from a file\n'])
    expect((await server.token({ client_id, client_secret })).status).toBe(200);
});

it('names the cause and the cure where storage format 2 has stored the line break', async () => {
  const settings = { PERENNIAL_ADMIN_CLIENT_SECRET: `${ADMIN.client_secret}\n` };
  const { database } = await start({ settings });
  await database.query('UPDATE oauth_client_details SET client_secret = ?', [
    await hash(settings.PERENNIAL_ADMIN_CLIENT_SECRET, 4),
  ]);
  const server = await spawnServer(database, settings);
  await server.printed(/stored with the line break.*401/);
  expect([(await server.token(ADMIN)).status, server.output.stderr]).toEqual([
    401,
    expect.stringContaining('perennial admin client'),
  ]);
  await cli(database, ['admin', 'client'], settings);
  expect((await server.token(ADMIN)).status).toBe(200);
});

it.each([
  ['key\n', 'key'],
  ['key', 'key\r\n'],
])('opens with the encryption key %j what %j has sealed', async (later, first) => {
  const { database } = await start({ settings: { PERENNIAL_ENCRYPTION_KEY: first } });
  const server = await start({ database, settings: { PERENNIAL_ENCRYPTION_KEY: later } });
  expect(await server.isLive(await tokenFrom(server, await server.addClient(JWT)))).toBe(true);
});
