import { startServer } from '../start-server';
import { print } from './output';

export async function serve(): Promise<void> {
  const server = await startServer();
  const stopped = new Promise((resolve) => {
    // `on`, not `once`: npm passes Ctrl-C on, so the signal can come twice.
    for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, resolve);
  });
  print(`\nPerennial is listening on ${server.url}`);
  await stopped;
  await server.close();
}
