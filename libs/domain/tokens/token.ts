import type { TokenOrCode } from '@perennial/domain/issued';
import type { AdditionalInformation } from '@perennial/formats/spring';

export interface RefreshToken {
  readonly value: string;
  /** Epoch milliseconds; null never expires. */
  readonly expiresAt: number | null;
}

export interface AccessToken {
  readonly value: string;
  readonly tokenType: string;
  /** Epoch milliseconds; null never expires. */
  readonly expiresAt: number | null;
  readonly scope: readonly string[];
  readonly refreshToken: RefreshToken | null;
  /** Its extra fields. */
  readonly information: AdditionalInformation;
}

export interface StoredAccessToken extends TokenOrCode {
  readonly token: AccessToken;
  /** Spring's `authentication_id`: the shared key of its user, client and scope, or a private one. */
  readonly key: string;
}

export interface StoredRefreshToken extends TokenOrCode {
  readonly token: RefreshToken;
  /** It works only while its user's approvals of all its scopes are in force. */
  readonly needsApprovals?: boolean;
  /** It has kept its audience, but not whether its client had narrowed that. */
  readonly mayBeNarrowed?: boolean;
}
