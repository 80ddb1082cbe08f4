import { ParametersTooLongError, usedParametersOf } from '@perennial/domain/users';
import type { Account, UsedContext } from '@perennial/domain/users';

// Spring's table keys an approval by name and client. Where a login parameter tells namesakes of one client apart, it
// becomes a part of the name: `kim [param.tenant=7]`.

const QUALIFIED = /^(.*) \[(param\.[^\s[\]]+)\]$/s;
const MAX_NAME_LENGTH = 256;

/** The name under which a user's approvals are kept. */
export function approverOf({ username, context, source }: Account): string {
  const parameters = source.isManagedHere ? undefined : usedParametersOf(context);
  if (parameters === undefined) return username;
  const name = `${username} [${parameters}]`;
  if ([...name].length > MAX_NAME_LENGTH) throw new ParametersTooLongError();
  return name;
}

export function userBehind(approver: string): { userName: string; parameters?: UsedContext } {
  const [, userName = approver, parameters] = QUALIFIED.exec(approver) ?? [];
  return { userName, parameters };
}
