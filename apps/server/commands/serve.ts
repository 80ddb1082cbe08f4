import cluster from 'node:cluster';
import { loadEnvironment, Settings } from '@perennial/platform/config';
import type { RunningServer } from '../start-server';
import { print } from './output';

export async function serve(): Promise<void> {
  const server = await start();
  const stopped = new Promise((resolve) => {
    // `on`, not `once`: npm passes Ctrl-C on, so the signal can come twice.
    for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, resolve);
  });
  if (!isWorker()) print(`\nPerennial is listening on ${server.url}`);
  await stopped;
  await server.close();
}

/** A process manager such as PM2 has a cluster of its own, whose members are whole servers. */
function isWorker(): boolean {
  return cluster.isWorker && process.env.SUPERVISED_BY_PERENNIAL !== undefined;
}

async function start(): Promise<Pick<RunningServer, 'url' | 'close'>> {
  if (isWorker()) return (await import('../workers/worker')).startWorker();
  const settings = new Settings(loadEnvironment());
  if (settings.workers > 1 && cluster.isPrimary)
    return (await import('../workers/supervisor')).Supervisor.start(settings);
  return (await import('../start-server')).startServer();
}
