import type { ResultColumn } from '@perennial/platform/database';
import type { Account } from './account';
import type { LoginContext } from './context/login-context';
import type { SourceUnavailableError } from './outage';

/** 256 characters, of any script. */
export const MAX_NAME_UNITS = 512;

/** What a source of users declares of itself. Nobody asks which source it is. */
export interface Abilities {
  /** Its users are listed and changed here, their passwords too. */
  readonly isManagedHere: boolean;
  /** If not, a stored token keeps the authorities that it has. */
  readonly knowsAuthorities: boolean;
  /** If not, a user may be found under other spellings of their name. */
  readonly hasExactNames: boolean;
  /** If not, it may give back what was typed, and each spelling then has sessions and tokens of its own. */
  readonly givesStoredNames: boolean;
  /** Each user has a `sub` for life, and their name may pass to somebody else without our being told. */
  readonly hasLastingSubjects?: boolean;
}

export interface FoundUser {
  readonly account: Account;
  readonly passwordHash?: string | null;
  /** In place of the comparison with `passwordHash`. */
  readonly verifyPassword?: (password: string) => Promise<boolean>;
  /** The same by another server, which takes no turn among the hashes. */
  readonly verifyElsewhere?: (password: string) => Promise<boolean>;
  /** Found by something other than their name, such as their mail. */
  readonly isByAlias?: boolean;
  /** A source that is away might know the name as it was typed, and the password may be that user's. */
  readonly doubt?: SourceUnavailableError;
}

/** What is amiss with a source, though the server can start. */
export interface SourceProblem {
  /** With a blocker, none of its users can sign in. */
  readonly severity: 'blocker' | 'warning';
  readonly isOutage?: boolean;
  readonly code: string;
  readonly message: string;
  readonly cure: string;
}

/** A place where users are kept. Each has a folder, and a line in `users.module.ts`. */
export interface Source {
  readonly abilities: Abilities;
  /** The attributes that each of its users has, if it can tell once `check` has run. */
  readonly attributeColumns?: readonly ResultColumn[];
  /** As far as it can tell beforehand. What counts is what `find` reads. */
  readonly mayGoByClient?: boolean;
  readonly mayGoByParameters?: boolean;
  /** As loosely as it matches names. */
  find(name: string, context: LoginContext): Promise<FoundUser | undefined>;
  /** The stored name of the one user whom this can mean. By default its plain form is tried. */
  meantBy?(typed: string): Promise<string | undefined>;
  /** Throws if it is set up wrongly, so that this shows at start and not at the first login. */
  check?(): Promise<void>;
  /** For `perennial doctor`. */
  problems?(): Promise<SourceProblem[]>;
  /** Takes as long as `verifyElsewhere`, for a name that nobody has. */
  feignVerifying?(password: string): Promise<void>;
  close?(): void;
}

/** Those in use, in the order in which they are asked. */
export const SOURCES = Symbol('user sources');
