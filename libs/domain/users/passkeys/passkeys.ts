import { Injectable } from '@nestjs/common';
import { In, IsNull, LessThan } from 'typeorm';
import { Database, keysPresent } from '@perennial/platform/database';
import type { Transaction } from '@perennial/platform/database';
import { sha256 } from '@perennial/platform/secrets';
import { passwordStampOf } from '../account';
import type { Account } from '../account';
import type { StoredUser } from '../built-in/user-row';
import { FactorFinder } from '../second-factors/factor-finder';
import { SecondFactors } from '../second-factors/second-factors';
import { givenSubjectOf, subjectOfName } from '../subject';
import { PASSKEY_TABLE, PasskeyEntity } from './passkey.entity';
import { RelyingParty } from './relying-party';
import type { NewCredential } from './webauthn';

export const MAX_PASSKEYS = 20;
export const MAX_PASSKEY_NAME_LENGTH = 64;

/** No password has this stamp. */
const BEFORE_RESET = '';

export interface Passkey extends Readonly<PasskeyEntity> {
  /** False for one of an earlier host, or of another `sub`. It still keeps the second step on. */
  readonly works: boolean;
  /** Nothing shows that the account has changed hands since it was last used. */
  readonly isSurelyTheirs: boolean;
  readonly signsInAlone: boolean;
}

export type NewPasskey = NewCredential & Pick<PasskeyEntity, 'name' | 'user_handle'>;

/** For a transaction that holds the user's lock. With their first factor, it gives recovery codes. */
export type PasskeyAddition = (transaction: Transaction) => Promise<string[] | undefined>;

export class PasskeyRefusedError extends Error {
  override readonly name: string = 'PasskeyRefusedError';

  constructor(
    readonly problem: 'passkey_known' | 'too_many_passkeys' | 'passkey_gone' | 'last_way_in' | 'last_factor',
  ) {
    super(problem);
  }
}

/** The passkeys of users of any source. They hang on the user's second factor, and so are found, reset and recovered with it. */
@Injectable()
export class Passkeys {
  constructor(
    private readonly database: Database,
    private readonly finder: FactorFinder,
    private readonly factors: SecondFactors,
    private readonly party: RelyingParty,
  ) {}

  async areInUse(): Promise<boolean> {
    const { isPossible, hostId } = this.party;
    return (
      isPossible && this.database.session((manager) => manager.existsBy(PasskeyEntity, { host_id: hostId }))
    );
  }

  /** The oldest first. */
  async of(user: Account): Promise<Passkey[]> {
    const ids = (await this.finder.findAll(user)).map(({ id }) => id);
    return ids.length === 0 ? [] : this.database.session((manager) => this.ofFactors(manager, ids, user));
  }

  /** The same for a built-in user, in a transaction. */
  async ofBuiltIn(transaction: Transaction, user: Account): Promise<Passkey[]> {
    const ids = (await (await this.finder.exactLookUp(user))(transaction)).map(({ id }) => id);
    return this.ofFactors(transaction, ids, user);
  }

  /** The names of those of these built-in users who have yet to choose a password or a passkey. */
  async newcomersAmong(manager: Transaction, users: readonly StoredUser[]): Promise<Set<string>> {
    const lacking = users.filter(({ passwordHash }) => passwordHash === null);
    const subjects = lacking.map(({ subject }) => subject);
    const holders = new Set(await keysPresent(manager, PASSKEY_TABLE, 'subject', subjects));
    return new Set(lacking.flatMap(({ username, subject }) => (holders.has(subject) ? [] : username)));
  }

  async find(credentialId: string): Promise<PasskeyEntity | undefined> {
    const where = { id: sha256(credentialId) };
    return (await this.database.session((manager) => manager.findOneBy(PasskeyEntity, where))) ?? undefined;
  }

  /** The addition throws `PasskeyRefusedError`. */
  async additionOf(user: Account, passkey: NewPasskey): Promise<PasskeyAddition> {
    const provide = await this.factors.provisionOf(user);
    const id = sha256(passkey.credential_id);
    return async (transaction) => {
      if (await transaction.existsBy(PasskeyEntity, { id })) throw new PasskeyRefusedError('passkey_known');
      const { id: factor_id, codes } = await provide(transaction);
      if ((await transaction.countBy(PasskeyEntity, { factor_id })) >= MAX_PASSKEYS)
        throw new PasskeyRefusedError('too_many_passkeys');
      await transaction.insert(PasskeyEntity, {
        ...passkey,
        ...ownerColumns(user),
        id,
        factor_id,
        host_id: this.party.hostId,
        created_at: Date.now(),
      });
      return codes;
    };
  }

  /** False if it has gone or been reset, or if its counter has not gone up, which is the sign of a copy (WebAuthn 6.1.1). */
  async noteUse(user: Account, passkey: Passkey, signCount: number): Promise<boolean> {
    const { id, factor_id, password_stamp } = passkey;
    // It has followed this password, which may have been reset since it was given.
    const followed = password_stamp === BEFORE_RESET ? { password_stamp: user.passwordStamp } : {};
    const { affected } = await this.database.transaction((transaction) =>
      transaction.update(
        PasskeyEntity,
        {
          id,
          password_stamp: password_stamp ?? IsNull(),
          sign_count: signCount === 0 ? 0 : LessThan(signCount),
        },
        { ...ownerColumns(user), ...followed, sign_count: signCount, used_at: Date.now() },
      ),
    );
    if (affected) await this.factors.follow(user, factor_id);
    return Boolean(affected);
  }

  /** Whoever knew the old password may have added one. Each is a second step only, until it has followed the new password. */
  async noteReset(transaction: Transaction, ...users: StoredUser[]): Promise<void> {
    if (users.length === 0) return;
    const subject = In(users.map((user) => user.subject));
    await transaction.update(PasskeyEntity, { subject }, { password_stamp: BEFORE_RESET });
  }

  /** For a built-in user who replaces their password. Those that have followed it go on signing in alone. */
  async noteChange(transaction: Transaction, { subject, passwordStamp }: Account): Promise<void> {
    await transaction.update(
      PasskeyEntity,
      { subject, password_stamp: passwordStamp },
      { password_stamp: null },
    );
  }

  async rename({ id }: Passkey, name: string): Promise<void> {
    await this.database.transaction((transaction) => transaction.update(PasskeyEntity, { id }, { name }));
  }

  /** Under the user's lock. Gives the others, and whether their second factor has gone with it. */
  async remove(
    transaction: Transaction,
    user: Account,
    { id, factor_id }: Passkey,
  ): Promise<{ left: Passkey[]; wasLastFactor: boolean }> {
    if (!(await transaction.delete(PasskeyEntity, { id })).affected)
      throw new PasskeyRefusedError('passkey_gone');
    const left = await this.ofFactors(transaction, [factor_id], user);
    return {
      left,
      wasLastFactor: left.length === 0 && (await this.factors.removeIfBare(transaction, factor_id)),
    };
  }

  private async ofFactors(manager: Transaction, ids: readonly string[], user: Account): Promise<Passkey[]> {
    const rows = await manager.find(PasskeyEntity, {
      where: { factor_id: In([...ids]) },
      order: { created_at: 'ASC', id: 'ASC' },
    });
    return rows.map((row) => {
      const works = this.party.isPossible && row.host_id === this.party.hostId && isOf(row, user);
      const isSurelyTheirs = isUnchanged(row, user);
      const signsInAlone = works && isSurelyTheirs && row.user_verified && row.discoverable;
      return { ...row, works, isSurelyTheirs, signsInAlone };
    });
  }
}

/** One from before the source gave a `sub` goes by the name, as the factor does. */
function isOf({ subject, user_name, login_context }: PasskeyEntity, user: Account): boolean {
  if (subject === user.subject) return true;
  return !user.source.isManagedHere && subject === subjectOfName(user_name ?? '', login_context ?? undefined);
}

/** A source that gives neither a `sub` nor a hash could not show that the name has a new holder. */
function isUnchanged({ password_stamp }: PasskeyEntity, user: Account): boolean {
  if (password_stamp === null) return true;
  return password_stamp === user.passwordStamp && password_stamp !== passwordStampOf(undefined);
}

function ownerColumns(
  user: Account,
): Pick<PasskeyEntity, 'user_name' | 'subject' | 'login_context' | 'password_stamp'> {
  const hasSub = user.source.isManagedHere || givenSubjectOf(user.attributes) !== undefined;
  return {
    user_name: user.username,
    subject: user.subject,
    login_context: user.context ?? null,
    password_stamp: hasSub ? null : user.passwordStamp,
  };
}
