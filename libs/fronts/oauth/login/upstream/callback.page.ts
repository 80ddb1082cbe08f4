import { Injectable } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { isGone, NOT_ADMITTED, UpstreamAccess, UpstreamLinks } from '@perennial/domain/access';
import { UpstreamTrips, withMethod } from '@perennial/domain/sessions';
import type { LoginMethod, UpstreamTrip } from '@perennial/domain/sessions';
import { UpstreamProviders, UpstreamStore } from '@perennial/domain/users';
import { Log } from '@perennial/platform/observability';
import type { Profile } from '@perennial/platform/providers';
import { eventFieldsOf } from '../../core/request/event-fields';
import { rawQueryOf } from '../../core/request/parameters';
import { Browser } from '../../pages/browser';
import { textFor } from '../../pages/messages';
import type { Page } from '../../pages/page';
import { LoginFlow } from '../login-flow';
import { earlierProofIn } from './freshness';
import { Setbacks } from './setbacks';
import type { UpstreamVisit } from './setbacks';
import { upstreamIn } from './start.page';

/** RFC 8176 has no name for it. This is Entra's. How the user signed in there is not taken over, so it is one factor. */
const FEDERATED: LoginMethod = { amr: 'fed' };

/** Where a provider sends the browser back to. */
@Injectable()
export class CallbackPage implements Page {
  readonly refusesHead = true;

  constructor(
    private readonly upstreams: UpstreamStore,
    private readonly providers: UpstreamProviders,
    private readonly trips: UpstreamTrips,
    private readonly access: UpstreamAccess,
    private readonly links: UpstreamLinks,
    private readonly flow: LoginFlow,
    private readonly setbacks: Setbacks,
    private readonly browser: Browser,
    private readonly log: Log,
  ) {}

  async show(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    const upstream = await upstreamIn(request, this.upstreams);
    const answer = new URLSearchParams(rawQueryOf(request));
    const [state, secret] = [answer.get('state') ?? '', this.browser.cookie(request, 'csrf')];
    const trip = secret === undefined ? undefined : await this.trips.end(secret, state);
    if (trip?.upstreamId !== upstream.id)
      return this.setbacks.show({ request, reply, upstream, errand: {} }, 'stale');
    const visit = { request, reply, upstream, errand: trip };
    await this.flow.noteApp(request, trip.next);
    return this.setbacks.catching(visit, async () => {
      const profile = await (await this.providers.of(upstream)).profileFrom(answer, state, trip);
      return trip.sessionId === undefined ? this.signIn(visit, profile, trip) : this.link(visit, profile);
    });
  }

  /** Its own address works only once. */
  restartAt(): string {
    return '/login';
  }

  private async signIn(visit: UpstreamVisit, profile: Profile, trip: UpstreamTrip): Promise<FastifyReply> {
    const { request, reply, upstream } = visit;
    const authenticatedAt = earlierProofIn(profile, trip);
    const account = await this.access.accountOf(upstream, profile, eventFieldsOf(request));
    if (isGone(account))
      return this.setbacks.refuse(
        visit,
        account === NOT_ADMITTED ? 'not_admitted' : 'denied',
        account.reason,
      );
    const proof = { account, methods: withMethod(FEDERATED), authenticatedAt };
    const onward = await this.flow.advance(request, reply, proof, trip.next);
    if (onward === undefined) return this.setbacks.show(visit, 'denied');
    if (await this.access.stillLeadsTo(account, upstream, profile))
      return this.browser.goTo(request, reply, onward);
    await this.flow.retract(request, reply);
    return this.setbacks.refuse(visit, 'denied', 'The account has just been unlinked');
  }

  private async link(visit: UpstreamVisit, profile: Profile): Promise<FastifyReply> {
    const { request, reply, upstream, errand } = visit;
    const session = await this.browser.session(request);
    // Somebody else may have signed in here meanwhile.
    if (!session || session.id !== errand.sessionId) return this.setbacks.show(visit, 'stale');
    const outcome = await this.links.link(session, upstream, profile, textFor(request).language);
    if (outcome !== 'linked') return this.setbacks.show(visit, outcome);
    this.log.security('provider_linked', { ...eventFieldsOf(request), user_name: session.account.username });
    return this.browser.goTo(request, reply, '/account?done=provider_linked');
  }
}
