import type { ClientRequest, IncomingMessage } from 'node:http';
import { urlToHttpOptions } from 'node:url';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { createProxyServer } from 'httpxy';
import { Problem } from '@perennial/fronts/admin';
import type { Log } from '@perennial/platform/observability';
import type { Addresses } from './addresses';
import type { ProxyHeaders } from './headers';

/** An old app that hangs must not use up the sockets that logins need. */
const MAX_CONNECTIONS = 1000;

/** Streams a request to the old app, once, and its answer back. */
export class OldApp {
  private connections = 0;

  constructor(
    private readonly addresses: Addresses,
    private readonly headers: ProxyHeaders,
    private readonly timeoutMs: number,
    private readonly log: Log,
  ) {}

  /** Resolves when the answer has begun, or the caller has gone. `url` is what follows the issuer's path. */
  async pass(request: FastifyRequest, reply: FastifyReply, url: string): Promise<void> {
    if (this.headers.hasBeenHere(request)) throw this.problem(508, 'leads back to this server');
    if (this.connections >= MAX_CONNECTIONS) throw this.problem(503, 'has too many requests under way');
    try {
      await this.exchange(request, reply, url);
    } catch (error) {
      // The rest of an upload is in the way of the caller's next request.
      request.raw.unpipe().resume();
      if (request.socket.destroyed) return;
      // Not the message, which may quote the request.
      const { code, name } = error as NodeJS.ErrnoException;
      throw code === 'ETIMEDOUT'
        ? this.problem(504, 'did not answer in time')
        : this.problem(502, 'gave no answer', code ?? name);
    }
  }

  private exchange(request: FastifyRequest, reply: FastifyReply, url: string): Promise<void> {
    const { old, oldPath } = this.addresses;
    const proxy = createProxyServer({
      target: { protocol: old.protocol, hostname: urlToHttpOptions(old).hostname ?? '', port: old.port },
      // A connection of its own: the old app may be closing an idle one, and no request may be sent twice.
      agent: false,
      selfHandleResponse: true,
    });
    Object.assign(request.raw, { url: oldPath + url, headers: this.headers.ofRequest(request) });
    return new Promise((resolve, reject: (error: Error) => void) => {
      proxy.on('error', reject);
      proxy.on('proxyReq', (outgoing) => this.watch(outgoing, reject));
      proxy.on('proxyRes', (answer) => {
        try {
          this.beginAnswer(answer, reply);
          resolve();
        } catch (error) {
          // Node reads some answers that it refuses to write, such as one with the status 099.
          reject(error as Error);
        }
      });
      proxy.web(request.raw, reply.raw).then(resolve, reject);
    });
  }

  private watch(outgoing: ClientRequest, reject: (error: Error) => void): void {
    const failure = (code: string): Error => Object.assign(new Error(code), { code });
    this.connections++;
    // On the socket, as a request's own time-out does not run while it connects.
    outgoing.socket?.setTimeout(this.timeoutMs, () => outgoing.destroy(failure('ETIMEDOUT')));
    outgoing.once('close', () => {
      this.connections--;
      // After a 101 there is neither an answer nor an error.
      reject(failure('ECONNRESET'));
    });
  }

  /** When either side breaks off, the library ends the other. */
  private beginAnswer(answer: IncomingMessage, reply: FastifyReply): void {
    const { statusCode = 0, headers } = answer;
    reply.raw.writeHead(statusCode, { 'x-request-id': reply.request.id, ...this.headers.ofAnswer(headers) });
    answer.pipe(reply.hijack().raw);
  }

  private problem(status: number, what: string, reason?: string): Problem {
    this.log.warnOnce(`fallback ${status} ${reason}`, `PERENNIAL_FALLBACK_URL ${what}`, { status, reason });
    return new Problem(status, `The application behind this server ${what}`);
  }
}
