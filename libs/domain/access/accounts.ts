import { Injectable } from '@nestjs/common';
import type { AuthenticatedUser, Authentication, Notes } from '@perennial/domain/issued';
import { personNoteOf } from '@perennial/domain/sessions';
import { loginContextOf } from '@perennial/domain/tokens';
import {
  contextIn,
  differingIds,
  isRecord,
  ownParametersOf,
  subjectOfName,
  Users,
} from '@perennial/domain/users';
import type { Account, Attributes, LoginContext, UsedContext } from '@perennial/domain/users';
import { asJackson, ownPrincipalOf } from '@perennial/formats/spring';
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
  readonly context?: UsedContext;
}

export const UNKNOWN_USER = deny('Its user is not in the user source');
const OTHER_PERSON = deny("Its user's name has passed to another sub");
export const PERHAPS_NAMESAKE = deny(
  "It lacks a parameter that the user source reads, and may be a namesake's",
);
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
  async current(stored: UserRef, context: LoginContext = contextIn(stored.context)): Promise<Account | Deny> {
    const today = await this.users.find(stored.username, context);
    const isInDoubt = stored.subject === undefined && today && this.users.needsSubject(today.source);
    return isInDoubt ? OTHER_PERSON : samePerson(stored, today);
  }

  /** The same for the user of a code or a token. */
  async ofHolder(holder: Authentication, { mayGainSub = false } = {}): Promise<Account | Deny> {
    const { user, notes } = holder;
    if (!user) return UNKNOWN_USER;
    const stored = { username: user.name, subject: notes.signIn?.subject, mayGainSub };
    const today = await this.current(stored, loginContextOf(holder));
    return !isGone(today) && !notes.signIn && mayBeNamesakes(user, notes, today) ? PERHAPS_NAMESAKE : today;
  }
}

export function samePerson(stored: UserRef, today: Account | undefined): Account | Deny {
  if (!today) return UNKNOWN_USER;
  if ((stored.subject ?? today.subject) !== today.subject && !hasGainedSub(stored, today))
    return OTHER_PERSON;
  return (stored.passwordStamp ?? today.passwordStamp) === today.passwordStamp ? today : NEW_PASSWORD;
}

/**
 * A token of Spring's may lack a parameter because Spring never stored it, and so lead to a namesake. Then it counts only
 * if it says the same of them.
 */
function mayBeNamesakes(user: AuthenticatedUser, notes: Notes, today: Account): boolean {
  if (ownParametersOf(today.context).every(([, value]) => value !== '')) return false;
  return (
    !today.authorities.every((name) => user.authorities.includes(name)) ||
    otherIdsOf(user, user.claims ?? notes.information?.values ?? {}, today).length > 0
  );
}

/** The ids in a token's principal and extra fields that are not this account's. */
export function otherIdsOf(user: AuthenticatedUser, extraFields: Attributes, today: Account): string[] {
  const principal = ownPrincipalOf(user);
  const places = [extraFields, principal && asJackson(principal)].filter(isRecord);
  return [...new Set(places.flatMap((place) => differingIds(user.name, place, today.attributes)))];
}

/** Otherwise everybody would be logged out on the day that the operator adds `sub` to a query. */
function hasGainedSub({ username, subject, mayGainSub = false }: UserRef, today: Account): boolean {
  return mayGainSub && !today.source.isManagedHere && subject === subjectOfName(username, today.context);
}

export function isGone(found: Account | Deny): found is Deny {
  return 'outcome' in found;
}

/** Makes a token remember whose it is. */
export function withSubject(notes: Notes, account: Pick<Account, 'subject' | 'context'>): Notes {
  return { ...notes, signIn: { ...notes.signIn, ...personNoteOf(account) } };
}
