import { isAdminScope, listItemProblem } from '@perennial/domain/clients';
import type { Actor } from '@perennial/domain/events';
import { needsFullAdmin } from '../access/limits';
import { scopeRule } from '../clients/client-rules';

export function scopeNameProblem(name: string): string | undefined {
  return listItemProblem(name) ?? scopeRule(name);
}

/** Harmless words would get an admin to allow an admin scope. */
export function mayDescribe({ limitedTo }: Actor, name: string): boolean {
  return !limitedTo || !isAdminScope(name);
}

export function assertMayDescribe(actor: Actor, name: string): void {
  if (!mayDescribe(actor, name)) throw needsFullAdmin('Describing an admin scope');
}
