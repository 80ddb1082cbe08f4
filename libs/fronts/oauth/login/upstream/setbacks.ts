import { Injectable } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { UpstreamTrip } from '@perennial/domain/sessions';
import { startPathOf } from '@perennial/domain/users';
import type { Upstream } from '@perennial/domain/users';
import { Log } from '@perennial/platform/observability';
import { ProviderError } from '@perennial/platform/providers';
import { eventFieldsOf } from '../../core/request/event-fields';
import { Renderer } from '../../pages/renderer';
import { LoginDetour, withNext } from '../login-detour';

export const LINKS_PATH = '/account/upstreams';

const STATUS = {
  unavailable: 503,
  faulty: 502,
  refused: 403,
  not_admitted: 403,
  denied: 403,
  taken: 409,
  stale: 400,
};
type Setback = keyof typeof STATUS;

const REASONS = {
  unavailable: 'unavailable',
  faulty: 'set up wrongly, or its answer is not valid',
  refused: 'refusing',
};

export interface UpstreamVisit {
  readonly request: FastifyRequest;
  readonly reply: FastifyReply;
  readonly upstream: Upstream;
  readonly errand: Pick<UpstreamTrip, 'next' | 'sessionId'>;
}

/** Tells a user why a provider has not brought them in, and where they can go from here. */
@Injectable()
export class Setbacks {
  constructor(
    private readonly detour: LoginDetour,
    private readonly renderer: Renderer,
    private readonly log: Log,
  ) {}

  async catching(visit: UpstreamVisit, work: () => Promise<FastifyReply>): Promise<FastifyReply> {
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof ProviderError)) throw error;
      const { request, upstream } = visit;
      const fields = { request_id: request.id, upstream: upstream.id, reason: error.message };
      if (error.kind === 'refused') this.log.info('A provider has refused a login', fields);
      else
        this.log.warnOnce(
          `upstream ${upstream.id} ${error.message}`,
          'A login at a provider has failed',
          fields,
        );
      return this.refuse(visit, error.kind, `The provider ${upstream.id} is ${REASONS[error.kind]}`);
    }
  }

  /** With an event, unless it was only a link that was asked for. */
  refuse(visit: UpstreamVisit, setback: Setback, reason: string): FastifyReply {
    if (visit.errand.sessionId === undefined)
      this.log.security('login_failed', { ...eventFieldsOf(visit.request), reason });
    return this.show(visit, setback);
  }

  show(
    { request, reply, upstream, errand: { next, sessionId } }: UpstreamVisit,
    setback: Setback,
  ): FastifyReply {
    const isLinking = sessionId !== undefined;
    const needsAnotherAccount = setback === 'not_admitted' || setback === 'denied';
    const start = withNext(startPathOf(upstream.id), next);
    const again = needsAnotherAccount ? `${start}${next === undefined ? '?' : '&'}switch=1` : start;
    return this.renderer.send(request, reply.code(STATUS[setback]), 'upstream-setback', {
      provider: upstream.name,
      setback,
      needsAnotherAccount: needsAnotherAccount && !isLinking,
      // Nothing says any more what the trip was for, and a sign-in in place of a link would make a second user.
      retry: isLinking ? LINKS_PATH : setback === 'stale' ? '/account' : again,
      login: isLinking ? undefined : withNext('/login', next),
      locales: this.detour.localesOf(next),
      requestId: request.id,
    });
  }
}
