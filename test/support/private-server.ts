import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { afterFile } from './clean-up';
import { ROOT } from './helpers';
import { freePort } from './process';

export type Engine = 'mariadb' | 'mysql57' | 'mysql8' | 'mysql9';

const START = `source "$0"; "start_$1" private "\${@:2}" && echo ready &&
  while read -r; do kill_and_restart && echo ready || exit; done`;

export const mayStart = (engine: Engine) => process.env.TEST_PRIVATE_SERVERS?.split(',').includes(engine);

/** Runs tests that need a server of their own, if `TEST_PRIVATE_SERVERS` says that one of this kind can be started. */
export const describeWith = (engine: Engine) => (mayStart(engine) ? describe : describe.skip);

/** A database server with options of its own, on loopback. Gives its URL, as root and without a database. */
export async function privateServer(engine: Engine, options: string[] = [], environment = {}) {
  return (await killableServer(engine, options, environment)).url;
}

/** A private server that can also be killed with SIGKILL, and started again on the same data. */
export async function killableServer(engine: Engine, options: string[] = [], environment = {}) {
  const port = await freePort();
  const script = join(ROOT, 'test/scripts/databases.sh');
  const shell = spawn(
    'bash',
    ['-c', START, script, engine, String(port), '--innodb-flush-log-at-trx-commit=2', ...options],
    { env: { ...process.env, ...environment }, stdio: ['pipe', 'pipe', 'inherit'] },
  );
  const exited = once(shell, 'close');
  // The shell stops the server when its input ends, so not even a killed test leaves one behind.
  afterFile(() => shell.stdin.end() && exited);
  const ready = () =>
    Promise.race([
      once(shell.stdout, 'data'),
      exited.then(() => Promise.reject(new Error(`The private ${engine} server did not start`))),
    ]);
  await ready();
  const killAndRestart = async () => {
    shell.stdin.write('\n');
    await ready();
  };
  return { url: `mysql://root@127.0.0.1:${port}`, killAndRestart };
}
