import { ServerResponse } from 'node:http';
import type { Server } from 'node:http';
import { Server as TcpServer } from 'node:net';
import type { Socket } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';

/** For the requests under way. Then their connections are cut. */
export const DRAIN_MS = 10_000;
/** A client that is busy has sent its next request by then. */
const QUIET_MS = 500;
const SWEEP_INTERVAL_MS = 50;
/** As many as can wait to be accepted, by Node's default. */
const MAX_BACKLOG = 512;
/** Long enough that a stall of the process costs none of them. */
const MAX_BACKLOG_MS = 3000;

/**
 * Ends an HTTP server's connections without resetting a request. An idle connection may have a request on its way,
 * so a busy client is told to close with its next answer, and only a quiet one is cut off.
 */
export class Drain {
  /** For the server to make its answers with. Fastify's hooks would miss those that a route writes itself. */
  readonly Response: typeof ServerResponse;
  /** The open connections that have had an answer. */
  private readonly answered = new Set<Socket>();
  private asksToClose = false;
  private lastAnswerAt = -Infinity;
  private allClosed?: Promise<void>;

  constructor(private readonly server: () => Server) {
    const onAnswer = (response: ServerResponse): void => {
      this.lastAnswerAt = performance.now();
      this.watch(response.req.socket);
      if (this.asksToClose) response.setHeader('connection', 'close');
    };
    this.Response = class extends ServerResponse {
      override writeHead(...head: [status: number, ...rest: unknown[]]): this {
        onAnswer(this);
        return super.writeHead(...(head as [number]));
      }
    } as typeof ServerResponse;
  }

  /** Comes first: a client that is told to close connects again, and must be refused, not accepted and reset. */
  async stopListening(): Promise<void> {
    if (this.allClosed) return;
    await this.acceptBacklog();
    // The HTTP server's own `close` would cut the idle connections too.
    this.allClosed ??= new Promise((resolve) =>
      TcpServer.prototype.close.call(this.server(), () => resolve()),
    );
  }

  /** Resolves when no connection is left. Idle ones are closed once no answer has been given for `quietMs`. */
  async finish(quietMs = QUIET_MS): Promise<void> {
    await this.stopListening();
    this.asksToClose = true;
    const sweep = (): void => {
      if (performance.now() - this.lastAnswerAt < quietMs) return;
      // Node counts a connection as idle once its answer is complete, even if most of that is still to be sent.
      if ([...this.answered].every(({ writableLength }) => writableLength === 0))
        this.server().closeIdleConnections();
    };
    // After the event loop has read what has arrived.
    const sweeps = setInterval(() => setImmediate(sweep), SWEEP_INTERVAL_MS);
    const deadline = setTimeout(() => this.server().closeAllConnections(), DRAIN_MS);
    sweep();
    await this.allClosed;
    clearInterval(sweeps);
    clearTimeout(deadline);
  }

  private watch(socket: Socket): void {
    if (socket.destroyed || this.answered.has(socket)) return;
    this.answered.add(socket);
    socket.once('close', () => this.answered.delete(socket));
  }

  /** The system resets the connections that it has accepted and we have not. Node may take only one in each turn. */
  private async acceptBacklog(): Promise<void> {
    const deadline = performance.now() + MAX_BACKLOG_MS;
    let mayHaveMore = true;
    const onConnection = (): void => void (mayHaveMore = true);
    this.server().on('connection', onConnection);
    // The rest of this turn may not look for connections.
    await nextTurn();
    for (let turn = 0; mayHaveMore && turn < MAX_BACKLOG && performance.now() < deadline; turn++) {
      mayHaveMore = false;
      await nextTurn();
    }
    this.server().off('connection', onConnection);
  }
}
