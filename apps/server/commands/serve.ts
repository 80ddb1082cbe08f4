import cluster from 'node:cluster';
import { loadEnvironment, Settings } from '@perennial/platform/config';
import { assertReachable } from '@perennial/platform/registry';
import { limitWaitForOutput, outliveStandardStreams } from '../standard-streams';
import type { Service, StopSignal } from '../stop-on-signal';
import { isWorker } from '../workers/is-worker';
import { print } from './output';

export async function serve(): Promise<void> {
  outliveStandardStreams();
  // Not before there are requests to finish: until then a signal ends the process at once.
  let signal: Promise<StopSignal> | undefined;
  const catchSignal = (): Promise<StopSignal> => (signal ??= nextStopSignal());
  try {
    const service = await start(() => void catchSignal());
    const stopped = catchSignal();
    if (!isWorker()) print(`\nPerennial is listening on ${service.url}`);
    await service.stop(await stopped);
  } finally {
    limitWaitForOutput();
  }
}

function nextStopSignal(): Promise<StopSignal> {
  return new Promise((resolve) => {
    // `on`, not `once`: npm passes Ctrl-C on, so the signal can come twice.
    for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, resolve);
  });
}

async function start(onFirstWorker: () => void): Promise<Service> {
  if (isWorker()) return (await import('../workers/worker')).startWorker();
  const settings = new Settings(loadEnvironment());
  if (settings.registry) assertReachable(settings.registry, settings.host);
  if (settings.workers > 1 && cluster.isPrimary)
    return (await import('../workers/supervisor')).Supervisor.start(settings, onFirstWorker);
  const { stopOnSignal } = await import('../stop-on-signal');
  const application = await (await import('../start-server')).startApplication();
  return { url: application.server.url, stop: (signal) => stopOnSignal(application, signal) };
}
