import { ADMIN_AUTHORITIES, ADMIN_AUTHORITY, authorityFor } from '@perennial/domain/clients';
import type { User } from '@perennial/domain/users';
import { deny } from '../decision';
import type { Moment, Question, Refusal, Rule } from '../decision';

/** Of any kind, however narrow. */
export function isAdmin({ authorities }: Pick<User, 'authorities'>): boolean {
  return authorities.some((name) => ADMIN_AUTHORITIES.includes(name));
}

export function isFullAdmin({ authorities }: Pick<User, 'authorities'>): boolean {
  return authorities.includes(ADMIN_AUTHORITY);
}

/** The authority that keeps a user from an admin scope, if they lack it. */
export function missingAuthority(user: Pick<User, 'authorities'>, scope: string): string | undefined {
  const needed = authorityFor(scope);
  return needed === undefined || isFullAdmin(user) || user.authorities.includes(needed) ? undefined : needed;
}

/** An admin scope counts only while its user has the authority for it. */
export class AdminRule implements Rule {
  readonly moments: readonly Moment[] = ['use'];

  refuse({ account, scope = '' }: Question): Refusal | undefined {
    const missing = missingAuthority(account, scope);
    return missing === undefined ? undefined : deny(`The user lacks the authority ${missing}`);
  }
}
