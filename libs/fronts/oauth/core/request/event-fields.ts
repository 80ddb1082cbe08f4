import type { FastifyRequest } from 'fastify';
import type { EventFields, SecurityEvent } from '@perennial/platform/observability';
import { userAgentOf } from './caller-address';

/** A user and a client that exist, and never a name that the request has merely given. */
type Parties = Pick<EventFields, 'user_name' | 'client_id' | 'grant_type'>;

type Refusal = Extract<SecurityEvent, `${string}_refused`>;

const parties = new WeakMap<FastifyRequest, Parties>();
const refusals = new WeakMap<FastifyRequest, Refusal>();

/** Says whom a request has turned out to be about, for the events that are logged where that is not at hand. */
export function noteParties(request: FastifyRequest, known: Parties): void {
  parties.set(request, { ...parties.get(request), ...known });
}

/** Says which event it is if the request ends in an error. */
export function noteRefusalAs(request: FastifyRequest, event: Refusal): void {
  refusals.set(request, event);
}

export function refusalOf(request: FastifyRequest): Refusal | undefined {
  return refusals.get(request);
}

/** What every event of this request has. */
export function eventFieldsOf(request: FastifyRequest): EventFields {
  return {
    request_id: request.id,
    address: request.ip,
    user_agent: userAgentOf(request),
    ...parties.get(request),
  };
}
