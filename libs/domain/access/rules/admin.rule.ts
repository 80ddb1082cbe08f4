import { ADMIN_AUTHORITY, isAdminScope } from '@perennial/domain/clients';
import type { User } from '@perennial/domain/users';
import { deny } from '../decision';
import type { Moment, Question, Refusal, Rule } from '../decision';

const NO_ADMIN = deny(`The user lacks the authority ${ADMIN_AUTHORITY}`);

export function isAdmin({ authorities }: Pick<User, 'authorities'>): boolean {
  return authorities.includes(ADMIN_AUTHORITY);
}

/** An admin scope counts only while its user is an admin. */
export class AdminRule implements Rule {
  readonly moments: readonly Moment[] = ['use'];

  refuse({ account, scope = '' }: Question): Refusal | undefined {
    return isAdminScope(scope) && !isAdmin(account) ? NO_ADMIN : undefined;
  }
}
