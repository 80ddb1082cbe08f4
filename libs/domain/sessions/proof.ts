import type { Account } from '@perennial/domain/users';

/** A way to show who one is. Each has a folder in the OAuth front's `login/`. */
export interface LoginMethod {
  /** Its name in `amr` (RFC 8176 2). */
  readonly amr: string;
  /** With it, a login has more than one factor. */
  readonly isSecondFactor?: boolean;
}

/** A provider has not said when it last asked. Such a login is too old for any demand of a fresh one. */
export const UNKNOWN_TIME = 0;

/** What somebody has proved so far. */
export interface Proof {
  readonly account: Account;
  /** As an ID token's `amr` has them. */
  readonly methods: readonly string[];
  /** When they proved it, if that was earlier and elsewhere. It may be `UNKNOWN_TIME`. */
  readonly authenticatedAt?: number;
}

/** The columns that hold a proof's methods. Storage formats 1 and 2 know only the flag. */
export interface MethodColumns {
  readonly methods: string | null;
  readonly has_second_factor: boolean;
}

const MULTIPLE_FACTORS = 'mfa';

const namesOf = ({ amr, isSecondFactor }: LoginMethod): string[] =>
  isSecondFactor ? [amr, MULTIPLE_FACTORS] : [amr];

export function withMethod(method: LoginMethod, earlier: readonly string[] = []): string[] {
  return [...new Set([...earlier, ...namesOf(method)])];
}

export function withoutMethod(method: LoginMethod, earlier: readonly string[]): string[] {
  return earlier.filter((name) => !namesOf(method).includes(name));
}

export function hasSecondFactor(methods: readonly string[]): boolean {
  return methods.includes(MULTIPLE_FACTORS);
}

export function methodColumns(methods: readonly string[]): MethodColumns {
  return { methods: methods.join(' '), has_second_factor: hasSecondFactor(methods) };
}

export function methodsIn({ methods, has_second_factor }: MethodColumns): string[] {
  return methods?.split(' ') ?? (has_second_factor ? ['pwd', 'otp', MULTIPLE_FACTORS] : ['pwd']);
}

export function authenticatedAtIn({
  authenticated_at: at,
}: {
  authenticated_at: number | null;
}): number | undefined {
  return at === null ? undefined : Number(at);
}
