import { Injectable } from '@nestjs/common';
import { isAdmin } from '@perennial/domain/access';
import type { Actor } from '@perennial/domain/events';
import {
  emailIdOf,
  emailKeyOf,
  nameKeyOf,
  Passkeys,
  UserLinks,
  UserMail,
  UserStore,
} from '@perennial/domain/users';
import type { StoredUser } from '@perennial/domain/users';
import type { Transaction } from '@perennial/platform/database';
import { needsFullAdmin } from '../access/limits';
import { hasNewPassword, isUpdate, shutsOut } from './user-edit';
import type { UserEdit, UserUpdate } from './user-edit';

const idOf = (user?: StoredUser): string | undefined => user && emailIdOf(user.attributes);
const changesEmail = ({ before, after }: UserEdit): boolean =>
  after !== undefined && before?.attributes.email !== after.attributes.email && idOf(before) !== idOf(after);

/** What a user could be found by at a login after this edit, and not before. */
function newKeysOf(edit: UserEdit): string[] {
  const { before, after } = edit;
  if (!after) return [];
  const address = changesEmail(edit) ? emailKeyOf(after.attributes) : undefined;
  return [address ?? [], after.username === before?.username ? [] : nameKeyOf(after.username)].flat();
}

/** Whoever reads a user's mail can choose their password. This is what an admin's edits entail for that. */
@Injectable()
export class UserAddresses {
  constructor(
    private readonly store: UserStore,
    private readonly links: UserLinks,
    private readonly passkeys: Passkeys,
    private readonly mail: UserMail,
  ) {}

  /** Gives the edits as they are to be stored, each new address with the kind of admin who has set it. */
  async checked(transaction: Transaction, actor: Actor, edits: readonly UserEdit[]): Promise<UserEdit[]> {
    const isNarrow = actor.limitedTo !== undefined;
    const keys = isNarrow ? edits.flatMap(newKeysOf) : [];
    // The admin could no longer sign in with it, and an app may take the two for one.
    if ((await this.store.withEmailKeys(transaction, keys)).some(isAdmin))
      throw needsFullAdmin("Giving a user an admin's email");
    return edits.map((edit) =>
      edit.after && changesEmail(edit)
        ? {
            ...edit,
            after: { ...edit.after, hasEmailFromNarrowAdmin: isNarrow || edit.distrustsEmail === true },
          }
        : edit,
    );
  }

  /** Voids links and sends notices, once the edits are written. */
  async follow(transaction: Transaction, edits: readonly UserEdit[]): Promise<void> {
    // An address may be corrected because the link has gone to somebody else.
    const movesAway = (edit: UserEdit): boolean =>
      isUpdate(edit) && changesEmail(edit) && idOf(edit.before) !== undefined;
    const voided = edits.filter((edit) => shutsOut(edit) || movesAway(edit));
    await this.links.voidAllOf(
      transaction,
      voided.flatMap(({ before, after }) => after ?? before ?? []),
    );
    const updates = edits.filter(isUpdate);
    const promoted = updates.filter(({ before, after }) => isAdmin(after) && !isAdmin(before));
    await this.links.voidAllOf(
      transaction,
      promoted.map(({ after }) => after),
      ['narrow_admin', 'forgot'],
    );
    const concerned = updates.filter((update) => hasNewPassword(update) || movesAway(update));
    const newcomers = await this.passkeys.newcomersAmong(
      transaction,
      concerned.map(({ before }) => before),
    );
    // At the address that they had. A newcomer may never have been reached there.
    const told = (isAbout: (update: UserUpdate) => boolean): StoredUser[] =>
      concerned.flatMap((update) =>
        !newcomers.has(update.before.username) && isAbout(update) ? update.before : [],
      );
    await this.mail.tell(transaction, 'password-changed', told(hasNewPassword));
    await this.mail.tell(transaction, 'email-changed', told(movesAway));
  }
}
