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
  return contexts.length === 0 ? {} : { login_context: Or<string>(IsNull(), Not(In([...contexts]))) };
}
