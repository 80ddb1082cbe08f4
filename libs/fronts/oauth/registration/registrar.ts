import { Injectable } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { ClientSecrets } from '@perennial/domain/clients';
import { Registrations } from '@perennial/domain/registrations';
import { Settings } from '@perennial/platform/config';
import { UnstorableValueError } from '@perennial/platform/database';
import { Log } from '@perennial/platform/observability';
import { randomSecret } from '@perennial/platform/secrets';
import { Throttle } from '@perennial/platform/throttle';
import { errors } from '../core/errors';
import { callerAddress } from '../core/request/caller-address';
import { eventFieldsOf } from '../core/request/event-fields';
import { clientOf } from './client-metadata';
import type { ClientMetadata } from './client-metadata';

/** What both ways of self-registration share. */
@Injectable()
export class Registrar {
  constructor(
    private readonly registrations: Registrations,
    private readonly secrets: ClientSecrets,
    private readonly throttle: Throttle,
    private readonly settings: Settings,
    private readonly log: Log,
  ) {}

  /** Throws if this address has asked too often. */
  count(request: FastifyRequest): Promise<void> {
    const limit = this.settings.registration.rate;
    return this.throttle.spend([{ subject: ['registrations', callerAddress(request)], limit }]);
  }

  /** Gives the client's secret, if it is to know one. */
  async register(
    request: FastifyRequest,
    id: string,
    metadata: ClientMetadata,
    options?: Parameters<Registrations['save']>[1],
  ): Promise<string | undefined> {
    const secret = metadata.method === 'none' ? undefined : randomSecret(32);
    const hash = secret === undefined ? null : await this.secrets.encode(secret);
    const outcome = await this.registrations
      .save(clientOf(id, hash, metadata, this.settings.registration), { ...options, address: request.ip })
      .catch((error: unknown) => {
        throw error instanceof UnstorableValueError ? errors.invalidMetadata(error.message) : error;
      });
    if (outcome === 'full') throw errors.registrationsFull();
    if (outcome === 'taken') throw errors.unknownClient();
    if (outcome === 'added')
      this.log.security('client_registered', { ...eventFieldsOf(request), client_id: id });
    return metadata.method === 'private_key_jwt' ? undefined : secret;
  }
}
