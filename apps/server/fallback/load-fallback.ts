import type { FastifyInstance } from 'fastify';
import type { Settings } from '@perennial/platform/config';
import type { UrlRewriter } from '../url-rewriter';
import type { Fallback } from './fallback';

/** Only a server that has one pays for loading the proxy. */
export async function loadFallback(
  settings: Settings,
  fastify: FastifyInstance,
  rewriter: UrlRewriter,
): Promise<Fallback | undefined> {
  const url = settings.routes.fallbackUrl;
  if (url === undefined) return undefined;
  const { Fallback } = await import('./fallback');
  return new Fallback(url, settings, fastify, rewriter);
}
