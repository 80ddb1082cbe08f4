import { isIPv6 } from 'node:net';
import type { FastifyRequest } from 'fastify';

/** The address that failures are counted against. One IPv6 subscriber has a whole /64. */
export function callerAddress({ ip = '' }: FastifyRequest): string {
  if (!ip.includes(':') || !isIPv6(ip)) return ip;
  if (ip.includes('.')) return ip.slice(ip.lastIndexOf(':') + 1);
  const [head = [], tail = []] = ip.split('::').map((part) => part.split(':').filter(Boolean));
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill('0'), ...tail];
  return `${groups.slice(0, 4).join(':')}::/64`;
}
