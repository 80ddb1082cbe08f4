import { Injectable } from '@nestjs/common';
import { IsNull } from 'typeorm';
import { Database } from '@perennial/platform/database';
import { sha256 } from '@perennial/platform/secrets';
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
    const [names, holders] = await Promise.all([
      this.namesWithKey(key),
      /[@＠]/.test(typed) ? this.holdersOf(key) : [],
    ]);
    if (names?.length === 0) {
      const holder = only(holders);
      return holder && isVerified(holder.attributes, 'email') ? holder.username : undefined;
    }
    const meant = only(names);
    // Or a lock on one spelling would show on another only if there is such a user.
    return meant && countedTypedName(meant) === countedTypedName(typed) ? meant : undefined;
  }

  /** For a mail to them, by the `nameKeyOf` and the `sha256` of what was typed. Throws while it cannot be told yet. */
  async meantByDigests({ key, exact }: Record<'key' | 'exact', string>): Promise<string | undefined> {
    const names = await this.namesWithKey(key);
    const holders = names?.length === 0 ? await this.holdersOf(key) : [];
    if (!names || !holders) throw new Error('Users of an earlier release are still being given their keys');
    return only(names) ?? names.find((name) => sha256(name) === exact) ?? only(holders)?.username;
  }

  /** Undefined while too many rows have no key to tell. */
  private async namesWithKey(key: string): Promise<string[] | undefined> {
    const where = [{ name_key: key }, { name_key: IsNull() }];
    const rows = await this.database.session((manager) =>
      manager.find(UserEntity, { select: { username: true }, where, take: MAX_CANDIDATES }),
    );
    if (rows.length === MAX_CANDIDATES) return undefined;
    return rows.map(({ username }) => username).filter((name) => nameKeyOf(name) === key);
  }

  /** Those whose address has this key, verified or not. Undefined likewise. */
  private async holdersOf(key: string): Promise<StoredUser[] | undefined> {
    const candidates = await this.store.mayHaveEmailKey(key, MAX_CANDIDATES);
    const holders = candidates.filter(({ attributes }) => emailKeyOf(attributes) === key);
    return candidates.length < MAX_CANDIDATES || holders.length > 1 ? holders : undefined;
  }
}

function only<T>(items: readonly T[] = []): T | undefined {
  return items.length === 1 ? items[0] : undefined;
}
