import { SetMetadata } from '@nestjs/common';
import type { CustomDecorator, ExecutionContext } from '@nestjs/common';
import type { Principal } from './principal';
import { refusals } from './refusals';

export interface Requirement {
  readonly scopes?: readonly string[];
  readonly authorities?: readonly string[];
  readonly clientAuthorities?: readonly string[];
}

export const REQUIREMENTS = 'perennial:requirements';
const PUBLIC = 'perennial:public';
const SCOPE_PREFIX = 'SCOPE_';

/** Opens a route or a controller under a guard that is global. A route's own requirements still hold. */
export function Public(): CustomDecorator {
  return SetMetadata(PUBLIC, true);
}

function requirementsOn(target: object): Requirement[] {
  return (Reflect.getMetadata(REQUIREMENTS, target) as Requirement[] | undefined) ?? [];
}

export function isPublic(context: ExecutionContext): boolean {
  const [handler, controller] = [context.getHandler(), context.getClass()];
  if (requirementsOn(handler).length > 0) return false;
  return (
    Reflect.hasMetadata(PUBLIC, handler) ||
    (Reflect.hasMetadata(PUBLIC, controller) && requirementsOn(controller).length === 0)
  );
}

/** Those of the controller and of the route must all be met. */
export function requirementsOf(context: ExecutionContext): Requirement[] {
  return [...requirementsOn(context.getClass()), ...requirementsOn(context.getHandler())];
}

/** Every scope that these demand. A client that was told of one at a time would ask its user for each in turn. */
export function scopesNeededBy(requirements: readonly Requirement[]): string[] {
  const named = requirements.flatMap(({ scopes = [] }) => scopes);
  const asAuthorities = requirements
    .flatMap(({ authorities = [] }) => authorities.flatMap((authority) => scopeIn(authority) ?? []))
    .filter((scope) => !hasInAnyCase(named, scope));
  return [...new Set([...named, ...asAuthorities])];
}

export function enforce(requirements: readonly Requirement[], principal: Principal): void {
  const lacksScope = (): Error => refusals.insufficientScope(scopesNeededBy(requirements));
  for (const { scopes = [], authorities = [], clientAuthorities = [] } of requirements) {
    if (!scopes.every((scope) => principal.scope.includes(scope))) throw lacksScope();
    for (const authority of authorities) {
      const scope = scopeIn(authority);
      if (scope !== undefined && !hasInAnyCase(principal.scope, scope)) throw lacksScope();
      if (scope === undefined && !principal.authorities.includes(authority)) throw refusals.denied();
    }
    if (!clientAuthorities.every((authority) => principal.clientAuthorities.includes(authority)))
      throw refusals.denied();
  }
}

function scopeIn(authority: string): string | undefined {
  return authority.startsWith(SCOPE_PREFIX) ? authority.slice(SCOPE_PREFIX.length).toLowerCase() : undefined;
}

function hasInAnyCase(scopes: readonly string[], lowerCase: string): boolean {
  return scopes.some((scope) => scope.toLowerCase() === lowerCase);
}
