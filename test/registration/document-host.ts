import { execSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { RequestFilteringHttpsAgent } from 'request-filtering-agent';
import { afterFile } from '../support/clean-up';
import { scratchFolder } from '../support/helpers';

/** An HTTPS server on loopback, where clients publish their documents. */
export async function documentHost() {
  const folder = scratchFolder();
  execSync(
    'openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=documents -keyout key.pem -out cert.pem -addext subjectAltName=IP:127.0.0.1,DNS:localhost',
    { cwd: folder, stdio: 'pipe' },
  );
  const [key, cert] = ['key.pem', 'cert.pem'].map((name) => readFileSync(join(folder, name)));
  const host = { cert, origin: '', connections: 0, requests: [] as string[], routes: new Map<string, any>() };
  const server = createServer({ key, cert }, (request, response) => {
    const url = host.origin + request.url;
    const route = host.routes.get(url);
    host.requests.push(url);
    if (typeof route === 'function') route(response);
    else response.writeHead(route ? 200 : 404).end(JSON.stringify(route));
  });
  server.on('connection', () => host.connections++).listen(0, '127.0.0.1');
  afterFile(() => server.close().closeAllConnections());
  await once(server, 'listening');
  host.origin = `https://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return host;
}

/** Lets servers in this process take that host for a public one, until the end of the test. */
export function passAsPublic({ cert }) {
  const { prototype } = RequestFilteringHttpsAgent as any;
  const { createConnection } = prototype;
  jest.spyOn(prototype, 'createConnection').mockImplementation(function (this: any, options: any, done) {
    this.requestFilterOptions.allowIPAddressList = ['127.0.0.1'];
    return createConnection.call(this, { ...options, ca: cert }, done);
  });
}
