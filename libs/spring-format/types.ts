import type { JavaObject, JavaValue, PlainValue } from '@perennial/java-serialization';

/** Times are epoch milliseconds; null never expires. */
export interface RefreshToken {
  readonly value: string;
  readonly expiresAt: number | null;
}

export interface AccessToken {
  readonly value: string;
  readonly tokenType: string;
  readonly expiresAt: number | null;
  readonly scope: readonly string[];
  readonly refreshToken: RefreshToken | null;
  readonly information: AdditionalInformation;
}

/** The extra fields of a token. */
export interface AdditionalInformation {
  readonly values: Readonly<Record<string, PlainValue>>;
  /** The Java map itself, so that a rewrite keeps the types that Spring applications cast to. Null if empty. */
  readonly stored: JavaValue;
}

/** Spring's `OAuth2Authentication`: who was granted what. */
export interface Authentication {
  readonly request: GrantedRequest;
  readonly user: AuthenticatedUser | null;
  readonly notes: Notes;
}

/** Spring's `OAuth2Request`. */
export interface GrantedRequest {
  readonly clientId: string;
  readonly scope: readonly string[];
  readonly resourceIds: readonly string[];
  /** The client's authorities. */
  readonly authorities: readonly string[];
  readonly parameters: ReadonlyMap<string, string>;
  readonly redirectUri: string | null;
  readonly responseTypes: readonly string[];
  /** Whether a refresh made this token. */
  readonly refreshed: boolean;
  /** What applications stored in the request's extensions, carried along untouched. */
  readonly extensions: ReadonlyMap<string, JavaValue>;
}

export interface AuthenticatedUser {
  readonly name: string;
  readonly authorities: readonly string[];
  /** The user's `Authentication` as it was read, whose principal a rewrite keeps. */
  readonly stored?: JavaObject;
  /** The principal is an application's class, so the name had to be worked out. */
  readonly nameIsInferred?: boolean;
}

/** What Perennial records about a grant. It travels in the request's extensions, which Spring preserves. */
export interface Notes {
  /** Joins the tokens that descend from one login. */
  readonly loginId?: string;
  /** When this code was issued, or this access token made by a refresh. */
  readonly issuedAt?: number;
  /** On a refresh token: the additional information of its access token, once that row is gone. */
  readonly information?: AdditionalInformation;
}
