import { isAdminScope, listItemProblem } from '@perennial/domain/clients';
import type { Actor } from '@perennial/domain/events';
import { needsFullAdmin } from '../access/limits';
import { scopeRule } from '../clients/client-rules';

export function scopeNameProblem(name: string): string | undefined {
  return listItemProblem(name) ?? scopeRule(name);
}

/** Harmless words would get an admin to allow an admin scope. */
export function assertMayDescribe({ limitedTo }: Actor, name: string): void {
  if (limitedTo && isAdminScope(name)) throw needsFullAdmin('Describing an admin scope');
}
