import { changesBetween } from '@perennial/domain/events';
import type { AuditEntry } from '@perennial/domain/events';
import { subjectOfBuiltIn } from '@perennial/domain/users';
import type { StoredUser } from '@perennial/domain/users';
import { userFields } from './user.dto';

/** What becomes of one built-in user. Without `before` they are created, and without `after` deleted. */
export interface UserEdit {
  readonly before?: StoredUser;
  readonly after?: StoredUser;
  /** The admin has disabled them, though they may have been so already. */
  readonly disables?: boolean;
  /** An imported file says that their address comes from a narrow admin. */
  readonly distrustsEmail?: boolean;
}

export type UserUpdate = UserEdit & Required<Pick<UserEdit, 'before' | 'after'>>;

export const isUpdate = (edit: UserEdit): edit is UserUpdate => Boolean(edit.before && edit.after);
export const isRename = ({ before, after }: UserUpdate): boolean => before.username !== after.username;
export const hasNewPassword = ({ before, after }: UserUpdate): boolean =>
  before.passwordHash !== after.passwordHash;

/** For a new user. */
export function hasGivenSubject({ subject, username, createdAt }: StoredUser): boolean {
  return subject !== subjectOfBuiltIn(username, createdAt);
}

/** Whether all that they have had so far must stop working. */
export function shutsOut(edit: UserEdit): boolean {
  if (!isUpdate(edit)) return edit.before !== undefined;
  return edit.disables === true || (edit.before.enabled && !edit.after.enabled) || hasNewPassword(edit);
}

/** A change of name is found under both names. */
export function auditEntriesOf(edit: UserEdit): AuditEntry[] {
  const { before, after } = edit;
  const changes = changesBetween(audited(before), audited(after));
  if (changes.attributes)
    changes.attributes.names = Object.keys(changesBetween(before?.attributes, after?.attributes));
  const action = !before ? 'user.create' : after ? 'user.update' : 'user.delete';
  const entry = { action, target: (after ?? before)?.username ?? '', changes } as const;
  if (!isUpdate(edit) || !isRename(edit)) return [entry];
  const [from, to] = [edit.before.username, edit.after.username];
  return [{ action: 'user.rename', target: from, changes: { username: { from, to } } }, entry];
}

function audited(user: StoredUser | undefined): object | undefined {
  return (
    user && {
      ...userFields(user),
      attributes: Object.keys(user.attributes).length > 0 ? user.attributes : null,
      password_change_required: user.mustChangePassword || null,
      email_from_narrow_admin: user.hasEmailFromNarrowAdmin || null,
      password: user.passwordHash,
    }
  );
}
