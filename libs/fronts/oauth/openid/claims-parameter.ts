import { errors } from '../core/errors';
import type { Parameters } from '../core/request/parameters';
import { scopeOfClaim } from './claims';

// OpenID Connect Core 5.5.

type Members = Readonly<Record<string, unknown>>;

/** What the parameter `claims` asks for. A claim that we do not have is left out. */
export interface ClaimsRequest {
  readonly userInfoClaims: readonly string[];
  readonly idTokenClaims: readonly string[];
  /** Only this user will do. */
  readonly subject?: string;
  readonly acr?: { readonly values: readonly string[]; readonly isEssential: boolean };
}

export function readClaimsRequest(parameters: Parameters): ClaimsRequest {
  const { userinfo, id_token } = membersOf(parse(parameters.get('claims') ?? '{}'));
  const [forUserInfo, forIdToken] = [membersOf(userinfo), membersOf(id_token)];
  const { value, values, essential } = membersOf(forIdToken.acr);
  const subject = membersOf(forIdToken.sub).value ?? undefined;
  return {
    userInfoClaims: Object.keys(forUserInfo).filter(scopeOfClaim),
    idTokenClaims: Object.keys(forIdToken).filter(scopeOfClaim),
    subject: subject === undefined ? undefined : textsIn(subject).join(),
    acr:
      'acr' in forIdToken
        ? { values: textsIn(values ?? value ?? []), isEssential: essential === true }
        : undefined,
  };
}

function parse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw errors.invalidRequest('claims is not valid JSON');
  }
}

/** Null asks for a claim in the default way. PHP writes an empty object as an empty array. */
function membersOf(value: unknown): Members {
  if (typeof (value ?? {}) !== 'object' || (Array.isArray(value) && value.length > 0))
    throw errors.invalidRequest('claims must be a JSON object of objects');
  return { ...(value as Members | null) };
}

function textsIn(value: unknown): string[] {
  const items: unknown[] = Array.isArray(value) ? value : [value];
  if (!items.every((item) => typeof item === 'string' || typeof item === 'number'))
    throw errors.invalidRequest('A value in claims must be text');
  return items.map(String);
}
