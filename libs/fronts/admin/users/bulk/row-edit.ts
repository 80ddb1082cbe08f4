import { isVerified, subjectOfBuiltIn } from '@perennial/domain/users';
import type { Attributes, StoredUser } from '@perennial/domain/users';
import type { BarePasswordFormat } from '@perennial/platform/config';
import { Problem } from '../../http/problem';
import type { UserRow } from '../files/user-row';
import { authorityList, checkedAttributes, checkedHash, checkedSubject, reverified } from '../user-rules';
import type { NewUser } from '../user.dto';

function blankUser(username: string): StoredUser {
  const createdAt = Date.now();
  return {
    username,
    subject: subjectOfBuiltIn(username, createdAt),
    authorities: [],
    attributes: {},
    enabled: true,
    mustChangePassword: false,
    passwordHash: null,
    createdAt,
  };
}

/** The user as a row would leave them. What is refused goes into the row's faults, and stays as it was. */
export function userAfter(
  row: UserRow,
  input: NewUser,
  before: StoredUser | undefined,
  bare: BarePasswordFormat | undefined,
): StoredUser {
  const { username, sub, password_hash: hash, authorities } = input;
  const base = before ?? blankUser(username);
  const subjectOf = (given: string): string => {
    if (before && given !== before.subject) throw Problem.field('sub', 'cannot be changed');
    return checkedSubject(given);
  };
  return {
    ...base,
    subject: (sub && row.noting(() => subjectOf(sub))) ?? base.subject,
    passwordHash: (hash && row.noting(() => checkedHash(hash, bare))) ?? base.passwordHash,
    authorities:
      row.noting(() => authorityList(authorities ?? [...base.authorities], base.authorities)) ??
      base.authorities,
    attributes: row.noting(() => attributesAfter(row, base.attributes)) ?? base.attributes,
    enabled: input.enabled ?? base.enabled,
    mustChangePassword: input.password_change_required ?? base.mustChangePassword,
    hasEmailFromNarrowAdmin:
      (row.fields.email_from_narrow_admin as boolean | undefined) ?? base.hasEmailFromNarrowAdmin,
  };
}

function attributesAfter({ attributes: given }: UserRow, held: Attributes): Attributes {
  const entries = [...new Map([...Object.entries(held), ...given])].filter(
    ([, value]) => value !== undefined,
  );
  const changed = checkedAttributes(Object.fromEntries(entries));
  // In an export whose address was edited, it still speaks of the old one.
  const isLeftOver = isVerified(held, 'email') && isVerified(changed, 'email');
  return reverified(held, changed, given.has('email_verified') && !isLeftOver);
}
