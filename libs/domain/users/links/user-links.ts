import { Injectable } from '@nestjs/common';
import { In, MoreThan, Not } from 'typeorm';
import { commitUnderLocks } from '@perennial/domain/issued';
import { Issuer } from '@perennial/platform/config';
import { Database, deleteRows, insertRows, keysPresent } from '@perennial/platform/database';
import type { Transaction } from '@perennial/platform/database';
import { randomSecret, sha256 } from '@perennial/platform/secrets';
import { ShortLivedStore } from '@perennial/platform/short-lived';
import { passwordStampOf } from '../account';
import type { StoredUser } from '../built-in/user-row';
import { emailIdOf } from '../email';
import { LINK_TABLE, UserLinkEntity } from './user-link.entity';
import type { LinkMaker } from './user-link.entity';

export const LINK_PATH = '/login/link';

export type UserLink = Readonly<UserLinkEntity>;

export interface NewLink {
  readonly user: StoredUser;
  readonly id: string;
  /** It holds the secret, which is not stored. */
  readonly url: string;
}

export interface MailedLink extends Omit<NewLink, 'user'> {
  readonly userName: string;
  readonly expiresAt: number;
}

/** Stores the links by which built-in users choose a password. Whoever changes them holds their user's lock. */
@Injectable()
export class UserLinks {
  private readonly records: ShortLivedStore<UserLinkEntity>;

  constructor(
    private readonly database: Database,
    private readonly issuer: Issuer,
  ) {
    this.records = new ShortLivedStore(database, UserLinkEntity);
  }

  /** Gives each user a new link. Void the one before first. */
  async add(
    transaction: Transaction,
    users: readonly StoredUser[],
    madeBy: LinkMaker,
    expiresAt: number,
  ): Promise<NewLink[]> {
    const links = users.map((user) => ({ user, ...this.newSecret() }));
    const rows = links.map(({ id, user }): UserLink => ({
      id,
      user_name: user.username,
      subject: user.subject,
      password_stamp: passwordStampOf(user.passwordHash),
      made_by: madeBy,
      email_id: null,
      expires_at: expiresAt,
    }));
    await insertRows(transaction, LINK_TABLE, rows);
    return links;
  }

  /** Gives a link under a secret that only this address will know, so that its use proves the address. Undefined if it has ended. */
  async copyFor(id: string, email: string): Promise<MailedLink | undefined> {
    const { user_name: userName } =
      (await this.database.session((manager) => this.findById(manager, id))) ?? {};
    if (userName === undefined) return undefined;
    const copy = await commitUnderLocks(this.database, [{ userName }], async (transaction) => {
      const link = await this.findById(transaction, id);
      if (link?.user_name !== userName) return undefined;
      const secret = this.newSecret();
      await transaction.insert(UserLinkEntity, { ...link, id: secret.id, email_id: emailIdOf({ email }) });
      return { ...secret, userName, expiresAt: Number(link.expires_at) };
    });
    // It has just ended, or its user has just been renamed.
    return copy ?? this.copyFor(id, email);
  }

  find(secret: string): Promise<UserLink | undefined> {
    return this.records.find(secret);
  }

  async findById(transaction: Transaction, id: string): Promise<UserLink | undefined> {
    const where = { id, expires_at: MoreThan(Date.now()) };
    return (await transaction.findOneBy(UserLinkEntity, where)) ?? undefined;
  }

  /** When the last link of each of these users expires, by name. */
  async expiriesOf(users: readonly StoredUser[]): Promise<Map<string, number>> {
    if (users.length === 0) return new Map();
    const where = { user_name: In(users.map(({ username }) => username)), expires_at: MoreThan(Date.now()) };
    const rows = await this.database.session((manager) =>
      manager.find(UserLinkEntity, { where, order: { expires_at: 'ASC' } }),
    );
    return new Map(rows.map(({ user_name, expires_at }) => [user_name, Number(expires_at)]));
  }

  /** Whether a link that an admin has made for this user still works. */
  hasAdmins(transaction: Transaction, userName: string): Promise<boolean> {
    const where = {
      user_name: userName,
      made_by: Not<LinkMaker>('forgot'),
      expires_at: MoreThan(Date.now()),
    };
    return transaction.existsBy(UserLinkEntity, where);
  }

  /** All, or those of some makers. False if they had none. */
  async voidAllOf(
    transaction: Transaction,
    users: readonly Pick<StoredUser, 'username'>[],
    madeBy?: readonly LinkMaker[],
  ): Promise<boolean> {
    const all = users.map(({ username }) => username);
    // For many names, MySQL would rather lock its way through the whole table. Few of them have a link.
    const names = all.length > 1 ? await keysPresent(transaction, LINK_TABLE, 'user_name', all) : all;
    if (!madeBy) return (await deleteRows(transaction, LINK_TABLE, 'user_name', names)) > 0;
    const where = { user_name: In(names), made_by: In([...madeBy]) };
    return names.length > 0 && Boolean((await transaction.delete(UserLinkEntity, where)).affected);
  }

  async removeCopy(id: string): Promise<void> {
    await this.database.transaction((transaction) => deleteRows(transaction, LINK_TABLE, 'id', [id]));
  }

  async followRename(transaction: Transaction, from: string, to: string): Promise<void> {
    await this.voidAllOf(transaction, [{ username: to }]);
    await transaction.update(UserLinkEntity, { user_name: from }, { user_name: to });
  }

  private newSecret(): Omit<NewLink, 'user'> {
    const secret = randomSecret(32);
    return { id: sha256(secret), url: `${this.issuer.url}${LINK_PATH}?token=${secret}` };
  }
}
