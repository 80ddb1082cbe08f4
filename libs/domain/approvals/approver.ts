import { personTagOf } from '@perennial/domain/access';
import { ownParametersOf } from '@perennial/domain/users';
import type { Account } from '@perennial/domain/users';

// Spring's table keys an approval by name and client. Where a login parameter tells namesakes of one client apart, a tag
// for the person becomes a part of the name: `kim [#3fa9c1d07b2e]`. A name that looks so by itself gets `[#]` after it.

const TAGGED = /^(.*) \[#([\w-]{12})?\]$/s;

/** The name under which a user's approvals are kept. */
export function approverOf({ username, subject, context, source }: Account): string {
  if (!source.isManagedHere && ownParametersOf(context).length > 0)
    return `${username} [#${personTagOf(subject)}]`;
  return TAGGED.test(username) ? `${username} [#]` : username;
}

export function userBehind(approver: string): { userName: string; person?: string } {
  const [, userName = approver, person] = TAGGED.exec(approver) ?? [];
  return { userName, person };
}
