import { setTimeout as sleep } from 'node:timers/promises';
import { Settings } from '@perennial/platform/config';
import { RegistryEntry } from './operations/registry-entry';
import { StopNotice } from './operations/stop-notice';
import type { Application } from './start-server';

export type StopSignal = 'SIGTERM' | 'SIGINT';

/** What `perennial serve` keeps running: a server, a supervisor or a worker. */
export interface Service {
  readonly url: string;
  stop(signal: StopSignal): Promise<void>;
}

/** Not ready, not registered, not listening, then drained. `untilPortIsClosed` is for a port that others serve too. */
export async function stopOnSignal(
  { app, server, drain }: Application,
  signal: StopSignal,
  untilPortIsClosed?: () => Promise<void>,
): Promise<void> {
  app.get(StopNotice).isGiven = true;
  await app.get(RegistryEntry).leave();
  // Ctrl-C comes from a person, for whom no load balancer needs time.
  if (signal === 'SIGTERM') await sleep(app.get(Settings).shutdownDelaySeconds * 1000);
  await drain.stopListening();
  await untilPortIsClosed?.();
  await server.close();
}
