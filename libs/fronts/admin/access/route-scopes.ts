import { ADMIN_READ_SCOPE, ADMIN_SCOPE } from '@perennial/domain/clients';

/** What the guard reads from a route's Fastify config. */
export interface GuardedRouteConfig {
  /** The narrow admin scopes that get in too. */
  readonly adminOpenTo?: readonly string[];
}

/** Those that get in without limits. */
export function fullScopesFor(method: string): string[] {
  return ['GET', 'HEAD'].includes(method.toUpperCase()) ? [ADMIN_READ_SCOPE, ADMIN_SCOPE] : [ADMIN_SCOPE];
}
