import type { FastifyRequest } from 'fastify';
import { countedAddress } from '@perennial/platform/throttle';

export function callerAddress({ ip = '' }: FastifyRequest): string {
  return countedAddress(ip);
}

/** By the caller's own word, and no longer than is worth keeping. */
export function userAgentOf({ headers }: FastifyRequest): string | undefined {
  return headers['user-agent']?.slice(0, 256);
}
