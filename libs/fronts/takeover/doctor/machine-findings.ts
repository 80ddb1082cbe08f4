import { once } from 'node:events';
import { accessSync, constants, existsSync, statSync } from 'node:fs';
import { createServer } from 'node:net';
import { dirname, resolve } from 'node:path';
import { OperatorError } from '@perennial/platform/config';
import type { Settings } from '@perennial/platform/config';
import { assertReachable } from '@perennial/platform/registry';
import { blocker, warning } from './report';
import type { Finding } from './report';

/** What this machine would deny `serve`: its address, or its SQLite file. */
export async function machineFindings({ database, host, port, registry }: Settings): Promise<Finding[]> {
  return [
    ...(database.dialect === 'sqlite' && database.path !== ':memory:' ? fileFindings(database.path) : []),
    ...(await addressFindings(host, port)),
    ...registryFindings(registry, host),
  ];
}

function registryFindings(registry: Settings['registry'], host: string): Finding[] {
  try {
    if (registry) assertReachable(registry, host);
    return [];
  } catch (error) {
    if (!(error instanceof OperatorError)) throw error;
    return [blocker('cannot_register', error.message, 'Put that right, or unset PERENNIAL_REGISTRY_URL.')];
  }
}

function fileFindings(path: string): Finding[] {
  // SQLite keeps two more files beside it. Missing folders are created, inside the nearest that exists.
  const files = ['', '-wal', '-shm']
    .map((suffix) => resolve(path + suffix))
    .filter((file) => existsSync(file));
  let folder = dirname(resolve(path));
  while (!existsSync(folder)) folder = dirname(folder);
  const problems = statSync(folder).isDirectory()
    ? [folder, ...files].filter((each) => !isWritable(each)).map((each) => `${each} is not writable.`)
    : [`${folder} is not a folder.`];
  return problems.map((problem) =>
    blocker(
      'unwritable_file',
      problem,
      'Let this user write the SQLite file and its folder, or name another in DATABASE_URL.',
    ),
  );
}

function isWritable(path: string): boolean {
  try {
    accessSync(path, constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

async function addressFindings(host: string, port: number): Promise<Finding[]> {
  const server = createServer((socket) => socket.destroy());
  try {
    await once(server.listen(port, host), 'listening');
    await once(server.close(), 'close');
    return [];
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    return code === 'EADDRINUSE'
      ? [warning('port_in_use', `${host}:${port} is in use.`, 'Unless that is Perennial itself, set PORT.')]
      : [blocker('cannot_listen', `Cannot listen on ${host}:${port}: ${code}.`, 'Set HOST or PORT.')];
  }
}
