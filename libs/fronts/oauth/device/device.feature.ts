import { Injectable } from '@nestjs/common';
import type { Feature, OAuthServer } from '../core/feature';
import { DeviceAuthorizationEndpoint } from './device-authorization.endpoint';
import { DeviceConsent } from './device-consent';
import { DeviceGrant } from './device.grant';
import { DEVICE_AUTHORIZATION } from './device.openapi';
import { DEVICE_PATH, DevicePage } from './device.page';

const ENDPOINT_PATH = '/oauth/device_authorization';

/** RFC 8628, for command lines and devices without a browser. */
@Injectable()
export class DeviceFeature implements Feature {
  static readonly providers = [DeviceAuthorizationEndpoint, DeviceConsent, DeviceGrant, DevicePage];

  constructor(
    private readonly endpoint: DeviceAuthorizationEndpoint,
    private readonly grant: DeviceGrant,
    private readonly page: DevicePage,
  ) {}

  install(server: OAuthServer): void {
    // An application's own grant of this type comes with its own endpoints.
    if (server.grants.has(this.grant.type)) return;
    server.endpoints.set(ENDPOINT_PATH, {
      endpoint: this.endpoint,
      description: DEVICE_AUTHORIZATION,
      methods: ['POST'],
      cors: 'public clients',
    });
    server.pages.set(DEVICE_PATH, this.page);
    server.addGrant(this.grant);
    server.metadata.add('device', (issuer) => ({ device_authorization_endpoint: issuer + ENDPOINT_PATH }));
  }
}
