import type { FastifyInstance } from 'fastify';
import createRouter from 'find-my-way';
import { readingsOf } from './readings';

/** Parts of Spring's protocol that we lack, or serve only with some settings. They would act on the old server's rules. */
const SPRING_ONLY = ['/oauth/confirm_access', '/oauth/error', '/oauth/token_key'];

/** Knows our routes under every spelling, whatever the method. */
export class OwnRoutes {
  /** Fastify's own router minds letter case, and an alias may have capitals. */
  private readonly router = createRouter({
    caseSensitive: false,
    ignoreTrailingSlash: true,
    maxParamLength: Infinity,
  });

  /** Before the first route is added. */
  constructor(
    fastify: FastifyInstance,
    private readonly base: string,
  ) {
    for (const route of SPRING_ONLY) this.add(base + route);
    fastify.addHook('onRoute', ({ url }) => this.add(url));
  }

  /** For a path under the issuer's. It may repeat that, which is the old app's context path too. */
  mayInclude(path: string): boolean {
    const readings = readingsOf(path);
    return !readings || readings.some((reading) => this.has(this.base + reading) || this.has(reading));
  }

  private has(path: string): boolean {
    // To Java's `equalsIgnoreCase`, the Turkish ı and İ are both an i.
    const folded = path.toUpperCase().replaceAll('İ', 'I');
    return this.router.find('GET', encodeURI(folded).replace(/[?#]/g, encodeURIComponent)) !== null;
  }

  private add(pattern: string): void {
    try {
      this.router.on('GET', pattern, () => undefined);
    } catch (error) {
      // For another method, or in another case. Only the router can tell that two patterns are the same.
      if (!/already declared/.test((error as Error).message)) throw error;
    }
  }
}
