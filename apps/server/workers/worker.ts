import { Metrics } from '@perennial/platform/observability';
import { startApplication } from '../start-server';
import type { RunningServer } from '../start-server';
import type { FromWorker, ToWorker } from './messages';

function tell(message: FromWorker): void {
  // Without a supervisor this process is about to end, and nobody is left to tell.
  process.send?.(message, () => undefined);
}

/** One of several servers on the same port. */
export async function startWorker(): Promise<RunningServer> {
  const questions = new Map<number, (text: string) => void>();
  let lastId = 0;
  const totals = (): Promise<string> =>
    new Promise((resolve) => {
      questions.set(++lastId, resolve);
      tell({ type: 'ask for totals', id: lastId });
    });
  const { app, server } = await startApplication();
  const metrics = app.get(Metrics);
  metrics.renderWith(totals);
  process.on('message', (message: ToWorker) => {
    const { id } = message;
    if (message.type === 'ask for snapshot')
      return void metrics.snapshot().then((snapshot) => tell({ type: 'snapshot', id, snapshot }));
    questions.get(id)?.(message.text);
    questions.delete(id);
  });
  // Once its caller has seen to the signals.
  setImmediate(tell, { type: 'listening', url: server.url });
  return server;
}
