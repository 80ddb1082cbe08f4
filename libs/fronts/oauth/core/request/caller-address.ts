import type { FastifyRequest } from 'fastify';
import type { LoginOrigin } from '@perennial/domain/users';
import { countedAddress } from '@perennial/platform/throttle';

export function callerAddress({ ip = '' }: FastifyRequest): string {
  return countedAddress(ip);
}

/** The user agent is the caller's own word, and is cut to what is worth keeping. */
export function originOf(request: FastifyRequest): LoginOrigin {
  return { address: callerAddress(request), user_agent: request.headers['user-agent']?.slice(0, 256) };
}
