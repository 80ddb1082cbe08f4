import { Injectable } from '@nestjs/common';
import { DEVICE_GRANT } from '@perennial/domain/clients';
import { DeviceRequests } from '@perennial/domain/codes';
import { CodeRedemption } from '../authorization-code/code-redemption';
import { errors } from '../core/errors';
import type { Grant, GrantedToken, GrantRequest } from '../token/grant';

const REFUSALS = {
  unknown: errors.invalidDeviceCode,
  expired: errors.expiredDeviceCode,
  denied: errors.accessDenied,
  pending: errors.authorizationPending,
  too_soon: errors.slowDown,
};

/** RFC 8628 3.4 and 3.5. A second use ends no token: a device may well have two polls under way. */
@Injectable()
export class DeviceGrant implements Grant {
  readonly type = DEVICE_GRANT;
  readonly parameterNames = ['device_code'];
  readonly throttleBy = false;
  readonly inheritsScope = true;

  constructor(
    private readonly requests: DeviceRequests,
    private readonly redemption: CodeRedemption,
  ) {}

  async exchange(request: GrantRequest): Promise<GrantedToken> {
    const deviceCode = request.parameters.get('device_code');
    if (deviceCode === undefined) throw errors.invalidRequest('device_code is required');
    const poll = await this.requests.poll(request.client.id, deviceCode);
    if (poll.status !== 'approved') throw REFUSALS[poll.status]();
    const token = await this.redemption.redeem(request, this.type, poll.code);
    if (!token) throw errors.invalidDeviceCode();
    return token;
  }
}
