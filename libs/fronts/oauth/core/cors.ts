import { Injectable } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { ClientDirectory } from '@perennial/domain/clients';
import type { Client } from '@perennial/domain/clients';
import { Settings } from '@perennial/platform/config';
import { originMatcher } from '../authorize/redirect-uri';
import { claimedClientId } from '../client-secret/credentials';
import type { Route } from './json-endpoint';
import type { Parameters } from './request/parameters';

const USUAL_HEADERS = 'authorization, content-type';

/** A self-registered one has a secret unless it says otherwise, and each browser then keeps its own. */
const mayRunInPage = ({ secret, settings }: Client): boolean => secret === null || settings.self_registered;

/** Lets an app in a page call from the origins of its redirect URIs, and any app from the configured ones. Never with cookies. */
@Injectable()
export class Cors {
  private readonly matchers = new WeakMap<Client[], (origin: string) => boolean>();

  constructor(
    private readonly clients: ClientDirectory,
    private readonly settings: Settings,
  ) {}

  /** A preflight does not say which client it is for, so any origin passes that one may have. */
  async preflight({ cors, methods }: Route, { headers }: FastifyRequest, reply: FastifyReply): Promise<void> {
    const mayHaveClient = async (origin: string): Promise<boolean> =>
      (cors === 'public clients' && this.takesRegistrations) || this.isOfPublicClient(origin);
    if (!cors || (cors !== 'anyone' && !(await this.allow(reply, headers.origin, mayHaveClient)))) return;
    // Apps send headers of their own, such as a tenant's id or MCP's protocol version.
    const asked = headers['access-control-request-headers'] ?? '';
    reply.headers({
      'access-control-allow-methods': methods.join(', '),
      'access-control-allow-headers': /^[\w ,-]{1,1000}$/.test(asked) ? asked : USUAL_HEADERS,
      'access-control-max-age': '600',
    });
  }

  async actual(
    { cors }: Route,
    { headers }: FastifyRequest,
    parameters: Parameters,
    reply: FastifyReply,
  ): Promise<void> {
    const isOfClient = (origin: string): Promise<boolean> =>
      cors === 'browser apps'
        ? this.isOfPublicClient(origin)
        : this.isOfNamedClient(origin, claimedClientId(headers.authorization, parameters));
    if (cors === 'anyone' || (await this.allow(reply, headers.origin, isOfClient)))
      reply.header('access-control-expose-headers', 'retry-after, www-authenticate');
  }

  private async allow(
    reply: FastifyReply,
    origin: string | undefined,
    accepts: (origin: string) => Promise<boolean>,
  ): Promise<boolean> {
    reply.header('vary', 'origin');
    const allowed =
      origin !== undefined && (this.settings.routes.corsOrigins.includes(origin) || (await accepts(origin)));
    if (allowed) reply.header('access-control-allow-origin', origin);
    return allowed;
  }

  private async isOfNamedClient(origin: string, id: string | undefined): Promise<boolean> {
    if (id === undefined) return false;
    const client = await this.clients.find(id);
    // An agent whose registration was purged has to read `invalid_client`, or it never registers again.
    if (!client) return this.takesRegistrations;
    return mayRunInPage(client) && originMatcher([client])(origin);
  }

  private async isOfPublicClient(origin: string): Promise<boolean> {
    const clients = await this.clients.findPublic();
    const matches = this.matchers.get(clients) ?? originMatcher(clients);
    this.matchers.set(clients, matches);
    return matches(origin);
  }

  private get takesRegistrations(): boolean {
    return this.settings.registration.mode !== 'off';
  }
}
