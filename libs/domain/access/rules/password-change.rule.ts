import { needs } from '../decision';
import type { Moment, Question, Refusal, Rule } from '../decision';

/** Once an admin has demanded a new password, the old one gives no app anything new. The session stays, to change it. */
export class PasswordChangeRule implements Rule {
  readonly moments: readonly Moment[] = ['login', 'authorize'];

  refuse({ account }: Question): Refusal | undefined {
    return account.mustChangePassword ? needs('new_password') : undefined;
  }
}
