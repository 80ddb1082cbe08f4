import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import type { Socket } from 'node:net';
import { join } from 'node:path';
import { ADMIN } from '../support/api';
import { createDatabase } from '../support/database';
import { distinct, eventually, inParallel, scratchFolder } from '../support/helpers';
import { bearer, send } from '../support/http';
import { cli, spawnServer } from '../support/process';

const TWO = { PERENNIAL_WORKERS: '2' };
/** New connections go to the workers in turn. */
const ANEW = { connection: 'close' };

const processes = () =>
  execFileSync('ps', ['-A', '-o', 'pid=,ppid=,stat='])
    .toString()
    .trim()
    .split('\n')
    .map((line) => line.trim().split(/ +/))
    .filter(([, , state]) => !state.startsWith('Z'));
const workersOf = ({ pid }) =>
  processes().flatMap(([id, parent]) => (Number(parent) === pid ? [Number(id)] : []));
const stillRunning = (ids: number[]) => processes().filter(([id]) => ids.includes(Number(id)));

it('prints the first credentials once, and takes its workers along when it is killed', async () => {
  const server = await spawnServer(await createDatabase(), {
    ...TWO,
    PERENNIAL_ADMIN_CLIENT_SECRET: undefined,
    PERENNIAL_CONSOLE: undefined,
  });
  const { stdout } = server.output;
  expect(
    [/client_secret: /g, /password: /g, /listening on/g].map((line) => stdout.match(line)?.length),
  ).toEqual([1, 1, 1]);
  const admin = { ...ADMIN, client_secret: /client_secret: (\S+)/.exec(stdout)[1] };
  const answers = await inParallel(6, () => server.token(admin, {}, ANEW));
  const workers = workersOf(server);
  expect([distinct(answers.map(({ status }) => status)), workers.length]).toEqual([[200], 2]);
  await server.stop('SIGKILL');
  await eventually(() => expect(stillRunning(workers)).toEqual([]));
});

it('counts for all workers, replaces a dead one without losing its counts, and drains them', async () => {
  const server = await spawnServer(await createDatabase(), {
    ...TWO,
    PERENNIAL_BCRYPT_COST: '10',
    PERENNIAL_LOG_LEVEL: 'info',
  });
  const [client, user] = [await server.addClient(), await server.addUser()];
  const headers = { ...ANEW, ...bearer((await server.token(ADMIN)).body.access_token) };
  const counted = async () =>
    /perennial_tokens_total{grant_type="password"} (\d+)/.exec(
      (await send(`${server.url}/metrics`, { headers })).text,
    )?.[1];
  const logIn = () =>
    server.token(client, { grant_type: 'password', username: user.username, password: user.password }, ANEW);
  await inParallel(6, logIn);
  expect([await counted(), await counted()]).toEqual(['6', '6']);

  process.kill(workersOf(server)[0], 'SIGKILL');
  await server.printed(/A new worker is serving/);
  expect([await counted(), await counted(), workersOf(server).length]).toEqual(['6', '6', 2]);

  const logins = Array.from({ length: 12 }, logIn);
  await Promise.race(logins);
  const workers = workersOf(server);
  const { code } = await server.stop();
  expect([
    code,
    distinct((await Promise.all(logins)).map(({ status }) => status)),
    stillRunning(workers),
  ]).toEqual([0, [200], []]);
});

it('asks no client to close while another worker still listens', async () => {
  const server = await spawnServer(await createDatabase(), TWO);
  const probe = async (socket: Socket) => {
    socket.write('HEAD /health/ready HTTP/1.1\r\nHost: test\r\n\r\n');
    return String((await once(socket, 'data'))[0]);
  };
  const toEachWorker: Socket[] = [];
  for (let count = 0; count < 2; count++) {
    toEachWorker.push(connect(Number(new URL(server.url).port), '127.0.0.1'));
    await probe(toEachWorker[count]);
  }
  const [late] = workersOf(server);
  process.kill(late, 'SIGSTOP');
  try {
    const prompt = await Promise.race(toEachWorker.map((socket) => probe(socket).then(() => socket)));
    void server.stop();
    await eventually(async () => expect(await probe(prompt)).toContain('HTTP/1.1 503'));
    for (let count = 0; count < 5; count++) expect(await probe(prompt)).toMatch(/connection: keep-alive/i);
  } finally {
    process.kill(late, 'SIGCONT');
  }
  expect((await server.exited).code).toBe(0);
});

it('says once why it cannot start', async () => {
  const database = await createDatabase();
  const { port } = new URL((await spawnServer(database)).url);
  const { code, stderr } = await cli(database, ['serve'], { ...TWO, PORT: port });
  expect([code, stderr.split(port).length - 1]).toEqual([1, 1]);
  expect((await cli({ url: 'sqlite::memory:' }, ['serve'], TWO)).stderr).toContain('PERENNIAL_WORKERS');
});

it('loads no library of a feature that is not in use', async () => {
  const [database, witness] = [await createDatabase(), join(scratchFolder(), 'witness.js')];
  writeFileSync(witness, "process.on('exit', () => console.log(Object.keys(require.cache).join()));");
  const { stdout } = await (await spawnServer(database, { NODE_OPTIONS: `--require ${witness}` })).stop();
  const optional = [
    'ioredis',
    'jks-js',
    'otpauth',
    'uqr',
    'bowser',
    '@zxcvbn-ts',
    '@node-rs/argon2',
    'request-filtering-agent',
    'class-validator',
  ];
  expect([...optional, 'fastify'].filter((name) => stdout.includes(`node_modules/${name}/`))).toEqual([
    'fastify',
  ]);
});
