import { isIPv6 } from 'node:net';
import type { Settings } from './settings';

/** The server's public base URL. Links are built from it and never from a request's headers. */
export class Issuer {
  /** The prefix of every route: empty, or like `/uaa`. */
  readonly path: string;
  readonly isHttps: boolean;
  private current = '';

  constructor(private readonly settings: Pick<Settings, 'issuer' | 'host' | 'port'>) {
    this.listeningOn(settings.port);
    this.path = settings.issuer ? new URL(settings.issuer).pathname.replace(/\/$/, '') : '';
    this.isHttps = settings.issuer?.startsWith('https:') ?? false;
  }

  get url(): string {
    return this.current;
  }

  /** With PORT=0, or inside another application, the port is known only once the server listens. */
  listeningOn(port: number): void {
    const { issuer, host } = this.settings;
    const name = host === '0.0.0.0' || host === '::' ? 'localhost' : isIPv6(host) ? `[${host}]` : host;
    this.current = issuer ?? new URL(`http://${name}:${port}`).origin;
  }
}
