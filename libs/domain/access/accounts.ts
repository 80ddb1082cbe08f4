import { Injectable } from '@nestjs/common';
import type { Notes } from '@perennial/domain/issued';
import { Users } from '@perennial/domain/users';
import type { Account } from '@perennial/domain/users';
import { deny } from './decision';
import type { Deny } from './decision';

/** What a session, a code or a token has kept of its user. */
export interface UserRef {
  readonly username: string;
  /** Missing on what Spring stored, and where the source knew only names. */
  readonly subject?: string;
  /** On what ends with a change of password, wherever that is made. */
  readonly passwordStamp?: string;
}

export const UNKNOWN_USER = deny('Its user is not in the user source');
const OTHER_PERSON = deny("Its user's name has passed to another sub");
const NEW_PASSWORD = deny('Its user has a new password');

/** The user was disabled, deleted, signed out or given a new password while their request was under way. */
export class UserChangedError extends Error {
  override readonly name: string = 'UserChangedError';
}

/** The one place that decides whether somebody is still the same person. */
@Injectable()
export class Accounts {
  constructor(private readonly users: Users) {}

  /** Today's account of the same person. The source is asked each time. */
  async current(stored: UserRef): Promise<Account | Deny> {
    return samePerson(stored, await this.users.find(stored.username));
  }
}

export function samePerson(stored: UserRef, today: Account | undefined): Account | Deny {
  if (!today) return UNKNOWN_USER;
  if ((stored.subject ?? today.subject) !== today.subject) return OTHER_PERSON;
  return (stored.passwordStamp ?? today.passwordStamp) === today.passwordStamp ? today : NEW_PASSWORD;
}

export function isGone(found: Account | Deny): found is Deny {
  return 'outcome' in found;
}

/**
 * Makes a token remember whose it is. Where the source knows only names there is nothing to remember, and a note would
 * log everybody out on the day that the operator adds `sub`.
 */
export function withSubject(
  notes: Notes,
  { subject, tellsNamesakesApart }: Pick<Account, 'subject' | 'tellsNamesakesApart'>,
): Notes {
  return notes.signIn || !tellsNamesakesApart ? notes : { ...notes, signIn: { subject } };
}
