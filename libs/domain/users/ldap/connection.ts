import { connect as connectPlain, isIP, isIPv6 } from 'node:net';
import type { Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import type { ConnectionOptions } from 'node:tls';
import { Client } from 'ldapts';
import type { Entry, SearchOptions } from 'ldapts';
import type { LdapServer } from '@perennial/platform/config';

export const addressOf = ({ host, port }: LdapServer): string =>
  `${isIPv6(host) ? `[${host}]` : host}:${port}`;

/** One connection, which is never made again: the library would do that without StartTLS and without the bind. */
export class Connection {
  private readonly client: Client;
  private readonly sockets: Socket[] = [];
  private isClosed = false;

  constructor(private readonly server: LdapServer) {
    const { host, port, encryption } = server;
    this.client = new Client({
      url: `${encryption === 'from the start' ? 'ldaps' : 'ldap'}://${addressOf(server)}`,
      createConnection: () => this.own(0, () => connectPlain({ host, port, noDelay: true })),
      createSecureConnection: () =>
        this.own(encryption === 'StartTLS' ? 1 : 0, () => connectTls(this.tlsOptions()).setNoDelay()),
    });
  }

  get isOpen(): boolean {
    return !this.isClosed && this.sockets.every(({ writable }) => writable);
  }

  /** Call it first. */
  async secure(): Promise<void> {
    if (this.server.encryption === 'StartTLS') await this.client.startTLS();
  }

  bind(dn: string, password: string): Promise<void> {
    return this.client.bind(dn, password);
  }

  /** References to other servers are dropped. */
  async search(base: string, options: SearchOptions): Promise<Entry[]> {
    return (await this.client.search(base, options)).searchEntries;
  }

  close(): void {
    this.isClosed = true;
    for (const socket of this.sockets.toReversed()) socket.on('error', () => undefined).destroy();
  }

  /** `layer` is 1 for TLS on top of the first socket. */
  private own<T extends Socket>(layer: number, open: () => T): T {
    if (this.isClosed || this.sockets.length !== layer) throw new Error('The connection has been closed');
    const socket = open();
    this.sockets.push(socket);
    return socket;
  }

  private tlsOptions(): ConnectionOptions {
    const { host, port, tls } = this.server;
    return { ...tls, host, port, servername: isIP(host) ? undefined : host, socket: this.sockets[0] };
  }
}
