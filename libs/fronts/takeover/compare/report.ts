import type { PlainValue } from '@perennial/formats/spring';

export const STEPS = [
  'login',
  'wrong password',
  'login without the extra parameters',
  'access JWT',
  'refresh JWT',
  'stored login',
  'check',
  'check without credentials',
  'user route',
  'refresh',
  'stored refresh',
  'sign-out',
] as const;
export type Step = (typeof STEPS)[number];

/** Each is held against what Spring does with its own token. */
export type Case = 'Perennial' | "Perennial with Spring's token" | "Spring with Perennial's token";

export interface Advice {
  /** An app or a service is likely to notice. */
  readonly matters: boolean;
  readonly cure: string;
}

export interface Difference extends Advice {
  /** Where it was seen. */
  readonly seen: { readonly step: Step; readonly case: Case }[];
  /** A dotted path, such as `body.data.token`. */
  readonly field: string;
  /** Either is left out where the field is absent. Of two lists, each shows what the other lacks. */
  readonly spring?: PlainValue;
  readonly found?: PlainValue;
}

export interface LoginReport {
  readonly compared: readonly Step[];
  readonly differences: readonly Difference[];
  /** What could not be compared or undone, and why. */
  readonly remarks: readonly string[];
}

export interface MissingRoute extends Advice {
  readonly method: string;
  readonly path: string;
  readonly requests: number;
  /** Those that Spring answered with a status below 400. */
  readonly served: number;
}

export interface LogReport {
  readonly requests: number;
  readonly unread_lines: number;
  readonly missing_routes: readonly MissingRoute[];
}

/** What `compare --json` prints. */
export interface Comparison {
  readonly ok: boolean;
  readonly logins?: LoginReport;
  readonly access_log?: LogReport;
}

export function comparisonOf(logins?: LoginReport, log?: LogReport): Comparison {
  const findings = [...(logins?.differences ?? []), ...(log?.missing_routes ?? [])];
  return { ok: !findings.some(({ matters }) => matters), logins, access_log: log };
}
