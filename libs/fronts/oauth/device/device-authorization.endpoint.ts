import { Injectable } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { DEVICE_GRANT } from '@perennial/domain/clients';
import { DeviceRequests } from '@perennial/domain/codes';
import { Users } from '@perennial/domain/users';
import { Issuer } from '@perennial/platform/config';
import { Throttle } from '@perennial/platform/throttle';
import { ClientAuthenticator } from '../core/client-authenticator';
import { errors } from '../core/errors';
import type { JsonEndpoint } from '../core/json-endpoint';
import { requestedResources } from '../core/request/audience';
import { callerAddress } from '../core/request/caller-address';
import type { Parameters } from '../core/request/parameters';
import { scopeOrDefault } from '../core/request/scope';
import { noteParties, noteRefusalAs } from '../core/request/event-fields';
import { linkFor } from './device.page';

/** From one address in 15 minutes. Each is a row, and one more code that a guess could hit. */
const MAX_FOR_STRANGERS = 300;

/** RFC 8628 3.1 and 3.2. */
@Injectable()
export class DeviceAuthorizationEndpoint implements JsonEndpoint {
  constructor(
    private readonly authenticator: ClientAuthenticator,
    private readonly requests: DeviceRequests,
    private readonly throttle: Throttle,
    private readonly users: Users,
    private readonly issuer: Issuer,
  ) {}

  async handle(request: FastifyRequest, parameters: Parameters): Promise<string> {
    const { client, isPublic } = await this.authenticator.authenticate(request, parameters);
    noteParties(request, { client_id: client.id });
    noteRefusalAs(request, 'authorization_refused');
    if (!client.grantTypes.includes(DEVICE_GRANT)) throw errors.unauthorizedGrantType(client);
    const scope = scopeOrDefault(client, parameters.get('scope'));
    const resources = requestedResources(client, parameters);
    if (isPublic || client.settings.self_registered)
      await this.throttle.spend([
        { subject: ['device requests', callerAddress(request)], limit: MAX_FOR_STRANGERS },
      ]);
    const { deviceCode, userCode, lifetimeMs, intervalMs } = await this.requests.open(client.id, {
      scope,
      resources,
    });
    const clientId = this.users.mayGoByClient ? client.id : undefined;
    return JSON.stringify({
      device_code: deviceCode,
      user_code: userCode,
      verification_uri: this.issuer.url + linkFor('', clientId),
      verification_uri_complete: this.issuer.url + linkFor(userCode, clientId),
      expires_in: lifetimeMs / 1000,
      interval: intervalMs / 1000,
    });
  }
}
