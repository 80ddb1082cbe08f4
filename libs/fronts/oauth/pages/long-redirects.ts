import { Injectable } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { ParkedQueries } from '@perennial/domain/sessions';
import { Issuer } from '@perennial/platform/config';
import { Log } from '@perennial/platform/observability';
import { Throttle } from '@perennial/platform/throttle';
import { errors } from '../core/errors';
import { OAuthServer } from '../core/feature';
import { callerAddress } from '../core/request/caller-address';
import { rawQueryOf, replaceQuery } from '../core/request/parameters';
import type { Reservation } from '../core/request/request-budget';

/** By default nginx answers 502 past 4,096 bytes. Node adds the status line, the date and the like. */
const MAX_HEADER_BYTES = 4096 - 160;
const TICKET = 'perennial_ticket=';
/** Anybody can have a query parked: so many of each size, from one address in 15 minutes. The larger has a long ID token. */
const ALLOWANCES = [
  { bytes: 8200, limit: 1000 },
  { bytes: 52_000, limit: 100 },
];
/** Those that mean something without a page. */
const REDIRECT_HEADERS =
  /^(location|set-cookie|cache-control|referrer-policy|strict-transport-security|x-request-id)$/;

function isTooLong(reply: FastifyReply): boolean {
  const lines = Object.entries(reply.getHeaders()).flatMap(([name, values = []]) =>
    [values].flat().map((value) => `${name}: ${value}\r\n`),
  );
  return lines.join('').length > MAX_HEADER_BYTES;
}

/** Keeps the headers of a redirect within what proxies take. Pages know nothing of it. */
@Injectable()
export class LongRedirects {
  constructor(
    private readonly parked: ParkedQueries,
    private readonly server: OAuthServer,
    private readonly throttle: Throttle,
    private readonly issuer: Issuer,
    private readonly log: Log,
  ) {}

  /** For an answer that is about to be sent. A redirect to a client keeps its whole URL. */
  async shorten(request: FastifyRequest, reply: FastifyReply): Promise<void> {
    const location = reply.getHeader('location');
    if (typeof location !== 'string' || !isTooLong(reply)) return;
    for (const name of Object.keys(reply.getHeaders())) {
      if (REDIRECT_HEADERS.test(name)) continue;
      // Helmet has set its headers past Fastify.
      reply.removeHeader(name).raw.removeHeader(name);
    }
    const [, page = '', query = ''] = /^([^?]*)\?(.*)$/.exec(location) ?? [];
    if (!isTooLong(reply) || !this.isOurs(page)) return;
    const ticket = await this.park(request, query);
    if (ticket !== undefined) reply.header('location', `${page}?${TICKET}${ticket}`);
  }

  /** Gives a request the query that its ticket stands for. */
  async restore(request: FastifyRequest, reservation: Reservation): Promise<void> {
    const given = rawQueryOf(request);
    if (!given.startsWith(TICKET)) return;
    const query = await this.parked.find(given.slice(TICKET.length));
    if (query === undefined) throw errors.staleLink();
    reservation.grow(query.length);
    replaceQuery(request, query);
  }

  private isOurs(url: string): boolean {
    const base = url.startsWith('/') ? this.issuer.path : this.issuer.url;
    return url.startsWith(base) && this.server.pages.has(url.slice(base.length));
  }

  private async park(request: FastifyRequest, query: string): Promise<string | undefined> {
    const { bytes, limit } = ALLOWANCES.find((each) => query.length <= each.bytes) ?? {};
    if (bytes === undefined) return undefined;
    try {
      await this.throttle.spend([
        { subject: ['parked queries', String(bytes), callerAddress(request)], limit },
      ]);
      return await this.parked.park(query);
    } catch (error) {
      // The long redirect is still right, and the page may have signed the user in already.
      this.log.warnOnce('parked queries', 'A long redirect could not be shortened', {
        reason: (error as Error).name,
      });
      return undefined;
    }
  }
}
