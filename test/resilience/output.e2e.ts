import { execFileSync } from 'node:child_process';
import { closeSync, constants, openSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Api, ADMIN } from '../support/api';
import { afterFile } from '../support/clean-up';
import { createDatabase } from '../support/database';
import { eventually, inParallel, scratchFolder } from '../support/helpers';
import { send } from '../support/http';
import { BIN, freePort, launch } from '../support/process';
import { baseSettings } from '../support/server';

/** Runs the server under a command that gives it its standard streams and then becomes it. */
async function serveUnder(command: string[], settings = {}) {
  const port = await freePort();
  const launched = launch([...command, process.execPath, BIN, 'serve'], {
    ...baseSettings(await createDatabase()),
    PORT: String(port),
    PERENNIAL_LOG_LEVEL: 'info',
    // Its credentials go to standard output.
    PERENNIAL_CONSOLE: 'true',
    ...settings,
  });
  const server = Object.assign(new Api(`http://127.0.0.1:${port}`), launched);
  await eventually(() => send(`${server.url}/health/live`));
  return server;
}

const redirected = (redirections: string) => ['sh', '-c', `exec "$@" ${redirections}`, 'sh'];

/** A request that fails is logged. */
const logLine = ({ url }: Api, id = 'any') =>
  send(`${url}/nowhere`, { headers: { 'x-request-id': id, connection: 'close' } });

async function expectToServe(server: Awaited<ReturnType<typeof serveUnder>>) {
  for (let line = 0; line < 10; line++) expect((await logLine(server)).status).toBe(404);
  expect((await server.token(ADMIN)).status).toBe(200);
  expect((await server.stop()).code).toBe(0);
}

/** Open at its reading end, and not read. */
function namedPipe() {
  const path = join(scratchFolder(), 'pipe');
  execFileSync('mkfifo', [path]);
  return { path, fd: openSync(path, constants.O_RDONLY | constants.O_NONBLOCK) };
}

describe.each(['1', '2'])('with PERENNIAL_WORKERS=%s', (PERENNIAL_WORKERS) => {
  it('serves when both streams go to a full disk', async () => {
    await expectToServe(await serveUnder(redirected('>/dev/full 2>&1'), { PERENNIAL_WORKERS }));
  });

  it('serves when their pipe is closed', async () => {
    const pipe = namedPipe();
    const server = await serveUnder(redirected(`>${pipe.path} 2>&1`), { PERENNIAL_WORKERS });
    closeSync(pipe.fd);
    await expectToServe(server);
  });

  it('serves, and stops, when nobody reads their pipe', async () => {
    const pipe = namedPipe();
    afterFile(() => closeSync(pipe.fd));
    const server = await serveUnder(redirected(`>${pipe.path} 2>&1`), { PERENNIAL_WORKERS });
    // More than the 64 KB of a pipe.
    for (let round = 0; round < 25; round++) await inParallel(20, () => logLine(server, 'x'.repeat(64)));
    await expectToServe(server);
  });
});

it('serves when its terminal has gone', async () => {
  const onTerminal = `
import os, sys
far, near = os.openpty()
if os.fork() == 0:
    seen = b''
    while b'hang-up' not in seen: seen += os.read(far, 4096)
    os.close(far)
    os.write(1, seen + b'gone')
    os._exit(0)
for fd in (0, 1, 2): os.dup2(near, fd)
os.execv(sys.argv[1], sys.argv[1:])`;
  const server = await serveUnder(['python3', '-c', onTerminal]);
  await logLine(server, 'hang-up');
  await server.printed(/INFO.*request.*hang-up.*gone/s);
  await expectToServe(server);
});

it('logs again once the disk has room, and says how many lines are lost', async () => {
  const file = join(scratchFolder(), 'log');
  const server = await serveUnder(redirected(`2>${file}`), { DATABASE_URL: 'sqlite::memory:' });
  const limitFiles = (bytes: number | string) =>
    execFileSync('prlimit', [`--pid=${server.pid}`, `--fsize=${bytes}:`]);
  limitFiles(readFileSync(file).length + 20);
  for (const id of ['cut', 'lost', 'lost', 'lost']) await logLine(server, id);
  // The last line is written after its answer.
  await send(`${server.url}/health/live`);
  limitFiles('unlimited');
  await logLine(server, 'kept');
  await server.stop();
  const lines = readFileSync(file, 'utf8').trim().split('\n');
  expect(lines.slice(-2).map((line) => JSON.parse(line))).toMatchObject([
    { level: 'warn', lines: 3 },
    { request_id: 'kept' },
  ]);
});
