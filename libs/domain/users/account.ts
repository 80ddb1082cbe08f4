import type { Log } from '@perennial/platform/observability';
import { sha256 } from '@perennial/platform/secrets';
import { holdsHash, plainAttributes } from './attributes';
import type { Attributes } from './attributes';
import type { UsedContext } from './context/login-context';
import type { Abilities } from './source';
import { subjectOfExternal } from './subject';
import type { UpstreamStanding } from './upstreams/upstream';
import type { User, UserRecord } from './user-source';

/** Of all of a user's, with commas between them. They are stored in every token, whose column holds 64 KB. */
export const MAX_AUTHORITIES_LENGTH = 8192;

/** A user as their source has them now, without the password hash. */
export interface Account extends User {
  readonly enabled: boolean;
  readonly attributes: Attributes;
  /** OpenID Connect's `sub`. */
  readonly subject: string;
  /** Changes with the password, and reveals nothing of it. */
  readonly passwordStamp: string;
  /** A built-in user who signs in only in other ways. */
  readonly lacksPassword?: boolean;
  /** A provider has made them, and has to go on vouching for them. */
  readonly upstream?: UpstreamStanding;
  /** An admin has demanded it. */
  readonly mustChangePassword: boolean;
  readonly source: Abilities;
  /** Missing unless a source goes by the client or a parameter of the login. */
  readonly context?: UsedContext;
}

export function accountOf(record: UserRecord, source: Abilities, log: Log): Account {
  const { username, authorities, enabled, passwordHash } = record;
  const attributes = safeAttributes(record, log);
  return {
    username,
    authorities,
    enabled,
    attributes,
    subject: subjectOfExternal(username, attributes),
    passwordStamp: passwordStampOf(passwordHash),
    mustChangePassword: false,
    source,
  };
}

/** A few characters notice a change, and are too few to test guesses at a weakly stored password against. */
export function passwordStampOf(passwordHash: UserRecord['passwordHash']): string {
  return sha256(passwordHash ?? '').slice(0, 4);
}

/** With one, a user whom a provider has made would no longer depend on it. That is for an admin to allow. */
export function mayChoosePassword({ source, upstream }: Account): boolean {
  return source.isManagedHere && upstream === undefined;
}

export function foundIn(context: UsedContext, account: Account): Account {
  const { username, attributes, source } = account;
  const subject = source.isManagedHere ? account.subject : subjectOfExternal(username, attributes, context);
  return { ...account, subject, context };
}

/** A query may have put an {id} in front of what its column holds. */
export function bareHash(passwordHash: UserRecord['passwordHash']): string | undefined {
  return passwordHash?.replace(/^(\{[^}]*\})+/, '');
}

function safeAttributes({ attributes, passwordHash }: UserRecord, log: Log): Attributes {
  const hash = bareHash(passwordHash);
  const safe = Object.entries((plainAttributes(attributes) ?? {}) as Attributes).filter(([name, value]) => {
    if (!hash || !holdsHash(value, hash)) return true;
    log.warnOnce(`attribute ${name}`, 'An attribute holds the password hash, and is left out', {
      attribute: name,
    });
    return false;
  });
  return Object.fromEntries(safe);
}
