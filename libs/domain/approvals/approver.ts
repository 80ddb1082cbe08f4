import { personTagOf } from '@perennial/domain/access';
import { contextIn, goesByParameters } from '@perennial/domain/users';
import type { Account } from '@perennial/domain/users';

// Spring's table keys an approval by name and client. Where a login parameter tells namesakes of one client apart, or a
// name may pass on unseen, a tag for the person becomes a part of the name: `kim [#3fa9c1d07b2e]`. A name that looks so by
// itself gets `[#]` after it.

const TAGGED = /^(.*) \[#([\w-]{12})?\]$/s;

const untagged = ({ username }: Account): string => (TAGGED.test(username) ? `${username} [#]` : username);
const tagged = ({ username, subject }: Account): string => `${username} [#${personTagOf(subject)}]`;

/** The name under which a user's approvals are kept. */
export function approverOf(account: Account): string {
  const { source, context } = account;
  return source.hasLastingSubjects || (!source.isManagedHere && goesByParameters(context))
    ? tagged(account)
    : untagged(account);
}

/** For any app, since a source may read a parameter for only some. */
export function approversOf(account: Account): string[] {
  return contextIn(account.context).clientId === undefined
    ? [approverOf(account)]
    : [untagged(account), tagged(account)];
}

export function userBehind(approver: string): { userName: string; person?: string } {
  const [, userName = approver, person] = TAGGED.exec(approver) ?? [];
  return { userName, person };
}
