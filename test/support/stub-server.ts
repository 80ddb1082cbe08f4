import { once } from 'node:events';
import { createServer } from 'node:http';
import type { RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import { afterFile } from './clean-up';

/** A plain HTTP server on loopback. Gives its origin. */
export async function stubServer(listener: RequestListener) {
  const server = createServer(listener).listen(0, '127.0.0.1');
  afterFile(() => server.close().closeAllConnections());
  await once(server, 'listening');
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}
