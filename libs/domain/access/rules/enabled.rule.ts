import { deny } from '../decision';
import type { Question, Refusal, Rule } from '../decision';

export const DISABLED = deny('The user is disabled');

export class EnabledRule implements Rule {
  refuse({ account }: Question): Refusal | undefined {
    return account.enabled ? undefined : DISABLED;
  }
}
