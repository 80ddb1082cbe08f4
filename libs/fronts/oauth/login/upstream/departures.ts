import { Injectable } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { UpstreamTrips } from '@perennial/domain/sessions';
import type { UpstreamTrip } from '@perennial/domain/sessions';
import { UpstreamProviders } from '@perennial/domain/users';
import type { Upstream } from '@perennial/domain/users';
import { Throttle } from '@perennial/platform/throttle';
import { callerAddress } from '../../core/request/caller-address';
import { Browser } from '../../pages/browser';
import { Setbacks } from './setbacks';

/** Anybody can have a trip stored: so many from one address in 15 minutes. */
const TRIPS_PER_ADDRESS = 2000;

type Errand = Pick<UpstreamTrip, 'next' | 'sessionId' | 'prompt' | 'maxAgeSeconds'>;

/** Sends a browser to a provider. */
@Injectable()
export class Departures {
  constructor(
    private readonly trips: UpstreamTrips,
    private readonly providers: UpstreamProviders,
    private readonly setbacks: Setbacks,
    private readonly browser: Browser,
    private readonly throttle: Throttle,
  ) {}

  send(
    request: FastifyRequest,
    reply: FastifyReply,
    upstream: Upstream,
    errand: Errand,
  ): Promise<FastifyReply> {
    return this.setbacks.catching({ request, reply, upstream, errand }, async () => {
      await this.throttle.spend([
        { subject: ['trips from', callerAddress(request)], limit: TRIPS_PER_ADDRESS },
      ]);
      const { state, trip } = this.trips.plan({ ...errand, upstreamId: upstream.id });
      const url = await (await this.providers.of(upstream)).authorizationUrl(state, trip);
      await this.trips.begin(this.browser.secretIn(request, reply, 'csrf'), state, trip);
      return reply.redirect(url, 303);
    });
  }
}
