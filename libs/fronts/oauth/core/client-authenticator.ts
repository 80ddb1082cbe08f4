import { Injectable } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import type { Client } from '@perennial/domain/clients';
import { errors } from './errors';
import { OAuthServer } from './feature';
import type { Parameters } from './request/parameters';

export interface Caller {
  readonly client: Client;
  /** It has only said who it is: it has no secret, or an empty one. */
  readonly isPublic: boolean;
  /** Throws if its proof has since been withdrawn. Unless `uncached`, the last second may not show. */
  readonly confirm?: (options: { uncached: boolean }) => Promise<void>;
}

/** One way for a client to prove itself. Undefined if the request does not use it; the first that does decides. */
export type ClientAuthenticationStep = (
  request: FastifyRequest,
  parameters: Parameters,
) => Promise<Caller> | undefined;

@Injectable()
export class ClientAuthenticator {
  constructor(private readonly server: OAuthServer) {}

  authenticate(request: FastifyRequest, parameters: Parameters): Promise<Caller> {
    for (const step of this.server.clientAuthentication) {
      const caller = step(request, parameters);
      if (caller) return caller;
    }
    throw errors.noClientAuthentication();
  }

  async authenticateConfidential(request: FastifyRequest, parameters: Parameters): Promise<Client> {
    const { client, isPublic } = await this.authenticate(request, parameters);
    if (isPublic) throw errors.publicClient();
    // Anybody can be one, and it is no resource server.
    if (client.settings.self_registered) throw errors.selfRegisteredClient();
    return client;
  }
}
