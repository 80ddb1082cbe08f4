import { In, IsNull, Not, Or } from 'typeorm';
import type { FindOperator } from 'typeorm';
import type { UsedContext } from '@perennial/domain/users';
import type { BrowserId } from './session';

/** What stays when the browsers under a name are signed out. */
export interface Spared extends Partial<BrowserId> {
  /** Those of namesakes. */
  readonly contexts: readonly UsedContext[];
}

export function outside({ contexts }: Spared): { login_context?: FindOperator<string> } {
  if (contexts.length === 0) return {};
  return { login_context: Or(IsNull(), Not(In([...contexts]))) as FindOperator<string> };
}
