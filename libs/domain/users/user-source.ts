import type { Attributes } from './attributes';
import type { LoginContext } from './context/login-context';

export interface User {
  readonly username: string;
  readonly authorities: readonly string[];
  /** For tokens, the principal and `/oauth/me`. */
  readonly attributes?: Attributes;
}

export interface UserRecord extends User {
  readonly enabled: boolean;
  /** In any format that Spring Security writes. Without one, only `verifyPassword` can let the user in. */
  readonly passwordHash?: string | null;
}

/** Where users come from: in place of the built-in table, or beside it with `PERENNIAL_USER_SOURCES`. */
export interface UserSource {
  /**
   * Called with what was typed at a login, and with the `username` that it returned at each refresh. What it reads of
   * `login` is stored, and given again then.
   */
  findUser(username: string, login: LoginContext): Promise<UserRecord | undefined>;
  /** Replaces the comparison with `passwordHash`, for a directory that checks passwords itself. */
  verifyPassword?(user: UserRecord, password: string): Promise<boolean>;
}

export const CUSTOM_USER_SOURCE = Symbol('custom user source');
