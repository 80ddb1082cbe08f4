import { sha256 } from '@perennial/platform/secrets';
import type { Attributes } from './attributes';
import { givenParametersOf } from './context/login-context';
import type { UsedContext } from './context/login-context';

// OpenID Connect's `sub`: at most 255 printable ASCII characters, which always mean the same person (Core 2).
// Apps key their accounts by it, so none of these rules can ever change.

export function isSubject(text: string): boolean {
  return /^[\x21-\x7e]([\x20-\x7e]{0,253}[\x21-\x7e])?$/.test(text);
}

/** For a user who is made without one. So one who is deleted and made again is somebody else. */
export function subjectOfBuiltIn(username: string, createdAt: number): string {
  return sha256(`built in ${createdAt} ${username}`);
}

/** Always a digest, so that no name can pose as another user's `sub` attribute. One app may see the users of several tenants. */
export function subjectOfName(username: string, context?: UsedContext): string {
  const given = givenParametersOf(context);
  return sha256(given.length === 0 ? `name ${username}` : `namesake ${JSON.stringify([username, given])}`);
}

export function givenSubjectOf({ sub }: Attributes): string | undefined {
  return sub === undefined || sub === '' || typeof sub === 'object' ? undefined : String(sub);
}

export function subjectOfExternal(username: string, attributes: Attributes, context?: UsedContext): string {
  const sub = givenSubjectOf(attributes);
  if (sub === undefined) return subjectOfName(username, context);
  return isSubject(sub) ? sub : sha256(`attribute ${sub}`);
}
