import type { FastifyRequest } from 'fastify';
import type { LoginOrigin } from '@perennial/domain/users';
import { countedAddress } from '@perennial/platform/throttle';

export function callerAddress({ ip = '' }: FastifyRequest): string {
  return countedAddress(ip);
}

/** It is the caller's own word, and is cut to what is worth keeping. */
export function userAgentOf({ headers }: FastifyRequest): string | undefined {
  return headers['user-agent']?.slice(0, 256);
}

export function originOf(request: FastifyRequest): LoginOrigin {
  return { request_id: request.id, address: callerAddress(request), user_agent: userAgentOf(request) };
}
