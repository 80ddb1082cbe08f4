import type { IncomingHttpHeaders, OutgoingHttpHeaders } from 'node:http';
import type { FastifyRequest } from 'fastify';
import { sha256 } from '@perennial/platform/secrets';
import type { Addresses } from './addresses';

/** RFC 9110 7.6.1 and 11.7. Node has answered an `Expect` already. */
const HOP_BY_HOP = /^(connection|keep-alive|proxy-.*|te|trailer|transfer-encoding|upgrade|expect)$/;
/** Java apps take these for the caller's address, or for the URL. Even a trusted proxy may let a caller's through. */
const NEVER_BELIEVED =
  /^(forwarded|x-forwarded-(prefix|ssl)|x-(original|rewrite)-ur[il]|(.*[-_])?client[-_]ip|http[-_]x[-_]forwarded[-_]for)$/;
const FROM_PROXIES = /^x[-_](forwarded|real)[-_]/;
const OUR_COOKIE = /^\s*(__Secure-|__Host-)?perennial_/;

function without(headers: IncomingHttpHeaders, isDropped: (name: string) => boolean): IncomingHttpHeaders {
  return Object.fromEntries(Object.entries(headers).filter(([name]) => !isDropped(name)));
}

function endToEnd(headers: IncomingHttpHeaders): IncomingHttpHeaders {
  const named = (headers.connection ?? '').split(',').map((name) => name.trim().toLowerCase());
  return without(headers, (name) => HOP_BY_HOP.test(name) || named.includes(name));
}

function present(headers: IncomingHttpHeaders): IncomingHttpHeaders {
  return without(headers, (name) => headers[name] === undefined);
}

/** The headers of a request on its way to the old app, and of the answer on its way back. */
export class ProxyHeaders {
  constructor(
    private readonly addresses: Addresses,
    private readonly isTrusted: (address: string | undefined) => boolean,
  ) {}

  /** RFC 9110 7.6.3. All instances of one installation have the same. */
  private get via(): string {
    return `1.1 perennial-${sha256(this.addresses.issuer.url).slice(0, 8)}`;
  }

  hasBeenHere({ headers }: FastifyRequest): boolean {
    return headers.via?.includes(this.via) ?? false;
  }

  ofRequest({ headers, socket, ip, id }: FastifyRequest): IncomingHttpHeaders {
    const { old, oldPath, issuer } = this.addresses;
    const { host, port, protocol } = new URL(issuer.url);
    const isFromProxy = this.isTrusted(socket.remoteAddress);
    const passed = without(
      endToEnd(headers),
      (name) => NEVER_BELIEVED.test(name) || (!isFromProxy && FROM_PROXIES.test(name)),
    );
    const cookies = passed.cookie?.split(';').filter((cookie) => !OUR_COOKIE.test(cookie));
    return present({
      ...passed,
      // Whatever `Connection` names: a body without its framing would be read as a second request.
      'content-length': headers['content-length'],
      'transfer-encoding': headers['transfer-encoding'],
      host: old.host,
      cookie: cookies?.join(';').trim() || undefined,
      via: headers.via ? `${headers.via}, ${this.via}` : this.via,
      'x-request-id': id,
      'x-real-ip': ip,
      'x-forwarded-for': ip,
      'x-forwarded-host': host,
      'x-forwarded-port': port || (issuer.isHttps ? '443' : '80'),
      'x-forwarded-proto': protocol.replace(':', ''),
      'x-forwarded-prefix': issuer.path === oldPath ? undefined : issuer.path || '/',
    });
  }

  ofAnswer(headers: IncomingHttpHeaders): OutgoingHttpHeaders {
    const { 'content-length': length, location, 'set-cookie': cookies, ...passed } = endToEnd(headers);
    return present({
      ...passed,
      location: location && this.addresses.location(location),
      'set-cookie': cookies
        ?.filter((cookie) => !OUR_COOKIE.test(cookie))
        .map((cookie) => this.addresses.cookie(cookie)),
      // Last: once Node knows the length, it garbles a file name outside ASCII in `Content-Disposition`.
      'content-length': length,
    });
  }
}
