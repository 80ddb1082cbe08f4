import { literally } from '@perennial/platform/redis';
import { sha256 } from '@perennial/platform/secrets';
import type { TokenKind } from '../token-store';

/** The names of the keys of Spring's `RedisTokenStore`, and of the few that we add under `perennial:`. */
export class KeyNames {
  constructor(readonly prefix: string) {}

  token(kind: TokenKind, value: string): string {
    return `${this.prefix}${kind}:${value}`;
  }

  authentication(kind: TokenKind, value: string): string {
    return `${this.prefix}${kind === 'access' ? 'auth' : 'refresh_auth'}:${value}`;
  }

  /** Holds a copy of the access token that logins with this `authentication_id` share. */
  slot(key: string): string {
    return `${this.prefix}auth_to_access:${key}`;
  }

  accessTokenOf(refreshToken: string): string {
    return `${this.prefix}refresh_to_access:${refreshToken}`;
  }

  refreshTokenOf(accessToken: string): string {
    return `${this.prefix}access_to_refresh:${accessToken}`;
  }

  clientIndex(clientId: string): string {
    return `${this.prefix}client_id_to_access:${clientId}`;
  }

  userIndex(clientId: string, userName: string): string {
    return `${this.prefix}uname_to_access:${clientId}:${userName}`;
  }

  indexEntries(kind: TokenKind): string {
    return `${this.prefix}perennial:${kind}_tokens`;
  }

  indexOrder(kind: TokenKind): string {
    return `${this.prefix}perennial:${kind}_tokens_by_owner`;
  }

  spent(refreshToken: string): string {
    return `${this.prefix}perennial:spent:${sha256(refreshToken)}`;
  }

  /** Is there for a while once a sweep is finished. */
  sweepEnd(id: string): string {
    return `${this.prefix}perennial:swept:${id}`;
  }

  /** Names the data of this Redis to `tokens copy`, and is lost with it. */
  get copyMark(): string {
    return `${this.prefix}perennial:copy`;
  }

  get probe(): string {
    return `${this.prefix}perennial:probe`;
  }
}

/** The SCAN pattern for the keys that start with this text. */
export function startingWith(text: string): string {
  return `${literally(text)}*`;
}
