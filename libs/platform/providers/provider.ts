export const GITHUB = 'https://github.com';

/** What it takes to speak to a provider. */
export interface ProviderSettings {
  readonly type: 'oidc' | 'github';
  readonly issuer: string;
  readonly clientId: string;
  readonly clientSecret: string;
  /** For `oidc`. */
  readonly authMethod: 'client_secret_basic' | 'client_secret_post';
  /** Empty for the usual ones. */
  readonly scope: readonly string[];
  /** For `oidc`: the claim with the user's groups. A name with dots may lead into an object. */
  readonly groupsClaim: string | null;
  /** For `github`: those whose membership and teams matter. */
  readonly organizations: readonly string[];
  readonly redirectUri: string;
}

/** What an app or the user has asked of this login. */
export interface Freshness {
  readonly prompt?: 'login' | 'select_account';
  readonly maxAgeSeconds?: number;
}

export function demandsLogin({ prompt, maxAgeSeconds }: Freshness): boolean {
  return prompt === 'login' || maxAgeSeconds !== undefined;
}

/** What is kept here while the browser is at the provider. */
export interface Trip extends Freshness {
  readonly nonce: string;
  readonly codeVerifier: string;
}

/** A person, by the provider's word. */
export interface Profile {
  /** With the issuer, it says who they are. Nothing else does. */
  readonly subject: string;
  /** What they are called there, for a first name here. */
  readonly handle?: string;
  /** Standard claims. */
  readonly claims: Readonly<Record<string, string | boolean>>;
  /** Those that the provider vouches for, in lower case. */
  readonly domains: readonly string[];
  /** In lower case. */
  readonly organizations: readonly string[];
  readonly groups: readonly string[];
  /** When they last proved themselves there, if it says. */
  readonly authenticatedAt?: number;
}

/** One kind of upstream provider. Each method throws `ProviderError`. */
export interface Provider {
  authorizationUrl(state: string, trip: Trip): Promise<string>;
  /** `answer` is the query with which the browser has come back. */
  profileFrom(answer: URLSearchParams, state: string, trip: Trip): Promise<Profile>;
  /** Tries all that can be tried without a user. */
  check(): Promise<void>;
}

/** Its message is for an admin and the log, and holds no secret. */
export class ProviderError extends Error {
  override readonly name: string = 'ProviderError';

  constructor(
    /** `faulty` is a wrong set-up, or an answer that cannot be trusted. */
    readonly kind: 'unavailable' | 'refused' | 'faulty',
    message: string,
  ) {
    super(message);
  }
}
