import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import type { AddressInfo, Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterFile } from '../support/clean-up';

interface Link {
  instance: Socket;
  store: Socket;
  /** Bytes were dropped, so it can only be cut. */
  isBroken?: boolean;
  /** Nothing passes any more, not even a close, so the store keeps its transaction open. */
  isSilent?: boolean;
}

type Direction = 'requests' | 'answers';

/** The network between one instance and its store. */
export class Proxy {
  /** In each direction. */
  delayMs = 0;
  dropping?: Direction;
  /** So many of the next connections to send a COMMIT go silent in its place. Needs MySQL without TLS. */
  commitsToSilence = 0;

  private readonly links = new Set<Link>();
  private readonly server = createServer({ noDelay: true }, (socket) => this.accept(socket));

  constructor(private readonly storeUrl: string) {}

  /** Gives the store's URL by way of the proxy. */
  async listen() {
    await once(this.server.listen(0, '127.0.0.1'), 'listening');
    afterFile(() => {
      this.server.close();
      this.links.forEach((link) => this.destroy(link));
    });
    const { port } = this.server.address() as AddressInfo;
    return Object.assign(new URL(this.storeUrl), { port }).href;
  }

  cut() {
    for (const link of this.links) if (!link.isSilent) this.destroy(link);
  }

  /** Silent connections stay so. */
  heal() {
    this.delayMs = this.commitsToSilence = 0;
    this.dropping = undefined;
    for (const link of this.links) if (link.isBroken && !link.isSilent) this.destroy(link);
  }

  private accept(instance: Socket) {
    const port = Number(new URL(this.storeUrl).port);
    const link = { instance, store: connect({ host: '127.0.0.1', port, noDelay: true }) };
    this.links.add(link);
    this.forward(link, 'requests', link.instance, link.store);
    this.forward(link, 'answers', link.store, link.instance);
  }

  private forward(link: Link, direction: Direction, from: Socket, to: Socket) {
    let queue = Promise.resolve();
    const inTurn = (deliver: () => void) => {
      const due = this.delayMs > 0 && sleep(this.delayMs);
      queue = Promise.all([queue, due]).then(deliver);
    };
    from.on('error', () => undefined);
    from.on('data', (bytes) => {
      if (this.dropping === direction) link.isBroken = true;
      if (
        direction === 'requests' &&
        this.commitsToSilence > 0 &&
        /COMMIT\b/.test(bytes.toString('latin1'))
      ) {
        this.commitsToSilence--;
        link.isSilent = true;
      }
      if (!link.isBroken && !link.isSilent) inTurn(() => to.write(bytes));
    });
    from.on('close', () => {
      if (!link.isSilent) inTurn(() => to.end(() => this.destroy(link)));
    });
  }

  private destroy(link: Link) {
    link.instance.destroy();
    link.store.destroy();
    this.links.delete(link);
  }
}
