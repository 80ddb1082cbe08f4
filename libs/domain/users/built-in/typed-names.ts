import { Injectable } from '@nestjs/common';
import { IsNull } from 'typeorm';
import { Database } from '@perennial/platform/database';
import { emailKeyOf, isVerified } from '../email';
import { countedTypedName } from '../spelling';
import { nameKeyOf } from './name-key';
import type { StoredUser } from './user-row';
import { UserStore } from './user-store';
import { UserEntity } from './user.entity';

/** The most rows that are read for one name. Those that `KeyFiller` has yet to reach are among them. */
const MAX_CANDIDATES = 200;

/** Finds the built-in user whom a typed name or address means. */
@Injectable()
export class TypedNames {
  constructor(
    private readonly database: Database,
    private readonly store: UserStore,
  ) {}

  /** For a login. Undefined unless it can mean only one. */
  async meantBy(typed: string): Promise<string | undefined> {
    const key = nameKeyOf(typed);
    // Both are asked whoever is found, or their time would tell a stranger who exists.
    const [alike, holder] = await Promise.all([
      this.namesWithKey(key),
      /[@＠]/.test(typed) ? this.soleHolderOf(key) : undefined,
    ]);
    const [meant, another] = alike ?? [];
    if (meant === undefined)
      return alike && holder && isVerified(holder.attributes, 'email') ? holder.username : undefined;
    // Or a lock on one spelling would show on another only if there is such a user.
    return another === undefined && countedTypedName(meant) === countedTypedName(typed) ? meant : undefined;
  }

  /** Undefined while too many rows have no key to tell. */
  async namesWithKey(key: string): Promise<string[] | undefined> {
    const where = [{ name_key: key }, { name_key: IsNull() }];
    const rows = await this.database.session((manager) =>
      manager.find(UserEntity, { select: { username: true }, where, take: MAX_CANDIDATES }),
    );
    if (rows.length === MAX_CANDIDATES) return undefined;
    return rows.map(({ username }) => username).filter((name) => nameKeyOf(name) === key);
  }

  /** The user whose address has this key, if nobody else has it, verified or not. */
  async soleHolderOf(key: string): Promise<StoredUser | undefined> {
    const candidates = await this.store.mayHaveEmailKey(key, MAX_CANDIDATES);
    const holders = candidates.filter(({ attributes }) => emailKeyOf(attributes) === key);
    return holders.length === 1 && candidates.length < MAX_CANDIDATES ? holders[0] : undefined;
  }
}
