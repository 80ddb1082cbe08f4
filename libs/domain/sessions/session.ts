import { usedParametersOf } from '@perennial/domain/users';
import type { Account, UsedContext } from '@perennial/domain/users';
import type { SignInNote } from '@perennial/formats/spring';
import { UNKNOWN_TIME } from './proof';
import type { Proof } from './proof';

/** A session, or a pending login, which has no `sid`. */
export interface BrowserId {
  readonly id: string;
  readonly sid?: string;
}

export interface SessionId extends BrowserId {
  /** What apps know it by. It stays when the same user signs in again. */
  readonly sid: string;
}

/** Enough of a session to end it. It may have lapsed here, while its apps still hold the user signed in. */
export interface LastSession extends SessionId {
  readonly account: { readonly username: string; readonly subject: string; readonly context?: UsedContext };
}

/** What a row keeps of its user. Only the access module makes an account of it. */
export interface StoredProof extends Pick<Proof, 'methods' | 'authenticatedAt'> {
  readonly account: {
    readonly username: string;
    readonly subject?: string;
    readonly passwordStamp: string;
    readonly context?: UsedContext;
  };
}

/** Where a session was begun, by the browser's own word. */
export interface Origin {
  readonly userAgent: string | null;
  readonly address: string | null;
}

export interface StoredSession extends SessionId, StoredProof, Origin {
  readonly signedInAt: number;
  readonly expiresAt: number;
}

/** One that the access policy has let in. */
export type Session = Omit<StoredSession, 'account'> & Proof;

/** What a code or a token keeps, to find the same person again. */
export function personNoteOf({ subject, context }: Pick<Account, 'subject' | 'context'>): SignInNote {
  const parameters = usedParametersOf(context);
  return parameters === undefined ? { subject } : { subject, parameters };
}

/** For a demand of a fresh login. */
export function provedAtOf({ authenticatedAt, signedInAt }: Omit<StoredSession, 'account'>): number {
  return authenticatedAt ?? signedInAt;
}

/** OpenID's `auth_time`. Where the provider's is unknown, it is that of the login here. */
export function authTimeOf(session: Omit<StoredSession, 'account'>): number {
  return session.authenticatedAt === UNKNOWN_TIME ? session.signedInAt : provedAtOf(session);
}

/** What a code or a token keeps of the login that it came of. */
export function signInNoteOf(session: Session): SignInNote {
  const { sid, account, methods } = session;
  return { sid, at: authTimeOf(session), ...personNoteOf(account), methods };
}
