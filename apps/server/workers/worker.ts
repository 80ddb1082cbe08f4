import type { AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { Metrics } from '@perennial/platform/observability';
import { startApplication } from '../start-server';
import { stopOnSignal } from '../stop-on-signal';
import type { Service } from '../stop-on-signal';
import type { FromWorker, ToWorker } from './messages';

/** A worker that hangs must not keep the others from draining. */
const PATIENCE_MS = 2000;

function tell(message: FromWorker): void {
  // Without a supervisor this process is about to end, and nobody is left to tell.
  process.send?.(message, () => undefined);
}

/** A client that is told to close connects again, and would be reset if the port then closed with it in the queue. */
function untilPortIsClosed(): Promise<void> {
  const permitted = new Promise<void>((resolve) =>
    process.on('message', (message: ToWorker) => message.type === 'drain' && resolve()),
  );
  tell({ type: 'stopped listening' });
  return Promise.race([permitted, sleep(PATIENCE_MS)]);
}

/** One of several servers on the same port. */
export async function startWorker(): Promise<Service> {
  const questions = new Map<number, (text: string) => void>();
  let lastId = 0;
  const totals = (): Promise<string> =>
    new Promise((resolve) => {
      questions.set(++lastId, resolve);
      tell({ type: 'ask for totals', id: lastId });
    });
  const application = await startApplication();
  const { app, server } = application;
  const metrics = app.get(Metrics);
  metrics.renderWith(totals);
  process.on('message', (message: ToWorker) => {
    if (message.type === 'drain') return;
    const { id } = message;
    if (message.type === 'ask for snapshot')
      return void metrics.snapshot().then((snapshot) => tell({ type: 'snapshot', id, snapshot }));
    questions.get(id)?.(message.text);
    questions.delete(id);
  });
  const bound = app.getHttpServer().address() as AddressInfo;
  // Once its caller has seen to the signals.
  setImmediate(tell, { type: 'listening', url: server.url, bound });
  return { url: server.url, stop: (signal) => stopOnSignal(application, signal, untilPortIsClosed) };
}
