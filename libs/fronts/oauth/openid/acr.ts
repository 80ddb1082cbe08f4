import { hasSecondFactor } from '@perennial/domain/sessions';
import { errors } from '../core/errors';
import type { Parameters } from '../core/request/parameters';
import { readClaimsRequest } from './claims-parameter';

/** How many factors a login had. */
export const ACR_VALUES = ['1', '2'] as const;

/**
 * The first class that is asked for and that the login meets, or else the highest that it meets. Undefined if the
 * request does not ask. Core 5.5.1.1: an essential class that is not met is a failed login.
 */
export function acrFor(parameters: Parameters, methods: readonly string[]): string | undefined {
  const { acr } = readClaimsRequest(parameters);
  const preferred = parameters.get('acr_values')?.match(/[^\s+]+/g);
  if (!acr && !preferred) return undefined;
  const met: readonly string[] = ACR_VALUES.slice(0, hasSecondFactor(methods) ? 2 : 1);
  const isNamed = acr !== undefined && acr.values.length > 0;
  const chosen = (isNamed ? acr.values : preferred)?.find((value) => met.includes(value));
  if (chosen === undefined && isNamed && acr.isEssential) throw errors.unmetAcr();
  return chosen ?? met.at(-1);
}
