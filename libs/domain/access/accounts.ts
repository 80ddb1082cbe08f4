import { Injectable } from '@nestjs/common';
import type { Notes } from '@perennial/domain/issued';
import { subjectOfName, Users } from '@perennial/domain/users';
import type { Account } from '@perennial/domain/users';
import { deny } from './decision';
import type { Deny } from './decision';

/** What a session, a code or a token has kept of its user. */
export interface UserRef {
  readonly username: string;
  /** Missing on what Spring stored, and on some of what storage formats 1 and 2 did. */
  readonly subject?: string;
  /** No app has been told the subject, so one that stood only for the name may give way to a `sub` of the source's. */
  readonly mayGainSub?: boolean;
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
    const today = await this.users.find(stored.username);
    const isInDoubt = stored.subject === undefined && today && this.users.needsSubject(today.source);
    return isInDoubt ? OTHER_PERSON : samePerson(stored, today);
  }
}

export function samePerson(stored: UserRef, today: Account | undefined): Account | Deny {
  if (!today) return UNKNOWN_USER;
  if ((stored.subject ?? today.subject) !== today.subject && !hasGainedSub(stored, today))
    return OTHER_PERSON;
  return (stored.passwordStamp ?? today.passwordStamp) === today.passwordStamp ? today : NEW_PASSWORD;
}

/** Otherwise everybody would be logged out on the day that the operator adds `sub` to a query. */
function hasGainedSub({ username, subject, mayGainSub = false }: UserRef, today: Account): boolean {
  return mayGainSub && !today.source.isManagedHere && subject === subjectOfName(username);
}

export function isGone(found: Account | Deny): found is Deny {
  return 'outcome' in found;
}

/** Makes a token remember whose it is. */
export function withSubject(notes: Notes, { subject }: Pick<Account, 'subject'>): Notes {
  return { ...notes, signIn: { ...notes.signIn, subject } };
}
