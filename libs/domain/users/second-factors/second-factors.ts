import { Injectable } from '@nestjs/common';
import { In, LessThan } from 'typeorm';
import type { EntityManager } from 'typeorm';
import { lockOwner } from '@perennial/domain/issued';
import { Settings } from '@perennial/platform/config';
import { Database } from '@perennial/platform/database';
import { Log } from '@perennial/platform/observability';
import type { EventOrigin } from '@perennial/platform/observability';
import { randomSecret, sha256 } from '@perennial/platform/secrets';
import { Throttle, throttledAs } from '@perennial/platform/throttle';
import { SecretBox } from '@perennial/platform/secret-box';
import type { Account } from '../account';
import { codeCountersOf } from '../locks/code-counters';
import { PasskeyEntity } from '../passkeys/passkey.entity';
import { subjectOfName } from '../subject';
import { Users } from '../users';
import { FactorFinder, isAccount, nameColumns } from './factor-finder';
import type { Factor, Holder } from './factor-finder';
import { LASTING_SUBJECT, NO_APP, RecoveryCodeEntity, SecondFactorEntity } from './second-factor.entity';
import { isRecoveryCode, plainCode, randomBase32, stepOf } from './totp';

const RECOVERY_CODES = 10;
const RECOVERY_GRACE_MS = 10 * 60_000;
const NAMELESS = { name_id: '', user_name: null, skeleton_id: null };

const recoveryId = (factorId: string, code: string): string => sha256(`${factorId} ${code}`);

export class AlreadyEnrolledError extends Error {
  override readonly name: string = 'AlreadyEnrolledError';
}

/** For a transaction that holds the user's lock. It gives the recovery codes, or throws `AlreadyEnrolledError`. */
export type Enrolment = (transaction: EntityManager) => Promise<string[]>;

/** For users of any source: an authenticator app (TOTP), passkeys or both, and the recovery codes that go with them. */
@Injectable()
export class SecondFactors {
  constructor(
    private readonly database: Database,
    private readonly finder: FactorFinder,
    private readonly users: Users,
    private readonly box: SecretBox,
    private readonly throttle: Throttle,
    private readonly settings: Settings,
    private readonly log: Log,
  ) {}

  async isEnrolled(user: Account): Promise<boolean> {
    return (await this.finder.find(user)) !== undefined;
  }

  async hasApp(user: Account): Promise<boolean> {
    return ((await this.finder.find(user))?.secret ?? NO_APP) !== NO_APP;
  }

  /** Undefined if the code is not of this secret. */
  async enrolmentOf(user: Account, secret: string, typed: string): Promise<Enrolment | undefined> {
    const step = await stepOf(secret, plainCode(typed));
    if (step === undefined) return undefined;
    const app = { secret: await this.box.seal(secret), last_step: step };
    const findAll = await this.lookUpOf(user);
    return async (transaction) => {
      const found = await findAll(transaction);
      if (found.some((factor) => factor.secret !== NO_APP)) throw new AlreadyEnrolledError();
      const id = found[0]?.id ?? (await this.insert(transaction, user));
      await transaction.update(SecondFactorEntity, { id }, app);
      return this.replaceRecoveryCodes(transaction, id);
    };
  }

  /** Gives, for a transaction that holds the user's lock, the factor that a passkey joins. A new one has recovery codes. */
  async provisionOf(
    user: Account,
  ): Promise<(transaction: EntityManager) => Promise<{ id: string; codes?: string[] }>> {
    const findAll = await this.lookUpOf(user);
    return async (transaction) => {
      const [known] = await findAll(transaction);
      if (known) return { id: known.id };
      const id = await this.insert(transaction, user);
      return { id, codes: await this.replaceRecoveryCodes(transaction, id) };
    };
  }

  /** For a factor of which a passkey has been used: it follows its user as it does after a code. */
  async follow(user: Account, id: string): Promise<void> {
    const factor = (await this.finder.findAll(user)).find((each) => each.id === id);
    if (!factor) return;
    await this.database.transaction((transaction) =>
      transaction.update(SecondFactorEntity, { id }, columnsFor(user, factor.spelling)),
    );
  }

  /** Spends a code of the app, or a recovery code. Throws `ThrottledError` after too many wrong ones. */
  async verify(user: Account, typed: string, origin: EventOrigin): Promise<boolean> {
    const factor = await this.finder.find(user);
    if (!factor) return false;
    const code = plainCode(typed);
    const isRecovery = isRecoveryCode(typed);
    const counted = codeCountersOf(factor.id, user, this.settings.maxFailures);
    const counters = counted[isRecovery ? 'recovery_code' : 'second_factor'];
    const spend = (): Promise<boolean> =>
      isRecovery ? this.spendRecoveryCode(user, factor, code) : this.spendCode(user, factor, code);
    const isRight = await this.throttle
      .guess(counters, async () => (await spend()) || undefined)
      .catch(throttledAs(user.username));
    const fields = { ...origin, user_name: user.username };
    if (!isRight) this.log.security('second_factor_failed', fields);
    else if (isRecovery) this.log.security('recovery_code_used', fields);
    return isRight ?? false;
  }

  /** Whether a login has just been made with a recovery code. That may have been their last. */
  async hasJustRecovered(user: Account, signedInAt: number): Promise<boolean> {
    const recoveredAt = Number((await this.finder.find(user))?.recovered_at ?? 0);
    return signedInAt >= recoveredAt && Date.now() - recoveredAt < RECOVERY_GRACE_MS;
  }

  contextsOf(name: string): Promise<string[]> {
    return this.finder.contextsOf(name);
  }

  count(): Promise<number> {
    return this.database.session((manager) => manager.count(SecondFactorEntity));
  }

  async recoveryCodesLeft(user: Account): Promise<number> {
    const { id = '' } = (await this.finder.find(user)) ?? {};
    return this.database.session((manager) => manager.countBy(RecoveryCodeEntity, { factor_id: id }));
  }

  /** Whether any of these would still work. None is spent. */
  async hasAnyRecoveryCode(user: Account, codes: readonly string[]): Promise<boolean> {
    const { id = '' } = (await this.finder.find(user)) ?? {};
    const ids = codes.map((code) => recoveryId(id, plainCode(code)));
    return this.database.session((manager) => manager.existsBy(RecoveryCodeEntity, { id: In(ids) }));
  }

  async renewRecoveryCodes(
    user: Account,
    alongside: (transaction: EntityManager) => Promise<void>,
  ): Promise<string[] | undefined> {
    const { id = '' } = (await this.finder.find(user)) ?? {};
    return this.database.transaction(async (transaction) => {
      await lockOwner(transaction, { userName: user.username });
      if (!(await transaction.existsBy(SecondFactorEntity, { id }))) return undefined;
      await alongside(transaction);
      return this.replaceRecoveryCodes(transaction, id);
    });
  }

  /** Gives the removal for a transaction, with the passkeys. */
  async removalOf(user: Holder): Promise<(transaction: EntityManager) => Promise<boolean>> {
    const findAll = await this.lookUpOf(user);
    return async (transaction) => this.removeAll(transaction, user, await findAll(transaction));
  }

  /** The same for the app alone. Beside passkeys, the recovery codes stay. */
  async removalOfApp(user: Account): Promise<(transaction: EntityManager) => Promise<boolean>> {
    const findAll = await this.lookUpOf(user);
    return async (transaction) => {
      const apps = (await findAll(transaction)).filter(({ secret }) => secret !== NO_APP);
      for (const factor of apps) {
        if (await transaction.existsBy(PasskeyEntity, { factor_id: factor.id }))
          await transaction.update(SecondFactorEntity, { id: factor.id }, { secret: NO_APP });
        else await this.removeAll(transaction, user, [factor]);
      }
      return apps.length > 0;
    };
  }

  /** For one whose last passkey has gone. False if it stays, for its app. */
  async removeIfBare(transaction: EntityManager, id: string): Promise<boolean> {
    const isBare = await transaction.existsBy(SecondFactorEntity, { id, secret: NO_APP });
    if (isBare) await this.delete(transaction, id);
    return isBare;
  }

  /**
   * For a built-in user who is deleted. No source is asked, so it can be done within the transaction. They may live on in
   * another source, under any name, so beside one their factor stays for whoever has their `sub`. Its passkeys
   * are then a second step only, until they have been used as one.
   */
  async removeOfBuiltIn(transaction: EntityManager, user: Account): Promise<void> {
    const findExact = await this.finder.exactLookUp(user);
    const found = await findExact(transaction);
    if (this.users.needsSubject(user.source))
      for (const { id } of found) {
        await transaction.update(SecondFactorEntity, { id }, NAMELESS);
        await transaction.update(PasskeyEntity, { factor_id: id }, { user_name: null });
      }
    else await this.removeAll(transaction, user, found);
  }

  /** For a built-in user, within the transaction. A factor that an earlier holder has left under the new name loses that name. */
  async followRename(transaction: EntityManager, user: Account, newName: string): Promise<void> {
    const own = await (await this.finder.exactLookUp(user))(transaction);
    const left = await (await this.finder.exactLookUp({ username: newName }))(transaction);
    for (const { id } of left) await transaction.update(SecondFactorEntity, { id }, NAMELESS);
    for (const { id } of own) {
      await transaction.update(SecondFactorEntity, { id }, nameColumns(newName));
      await transaction.update(
        PasskeyEntity,
        { factor_id: id, user_name: user.username },
        { user_name: newName },
      );
    }
  }

  /** Gives a look-up for a transaction. It takes in the factors under other spellings, which none could look for. */
  private async lookUpOf(user: Holder): Promise<(transaction: EntityManager) => Promise<Factor[]>> {
    const found = isAccount(user) ? await this.finder.findAll(user) : [];
    const findExact = await this.finder.exactLookUp(user);
    return async (transaction) => {
      const factors = await findExact(transaction);
      for (const { id, spelling } of found.filter((each) => each.spelling !== undefined)) {
        const row = await transaction.findOneBy(SecondFactorEntity, { id });
        if (row) factors.push({ ...row, spelling });
      }
      return factors;
    };
  }

  private async insert(transaction: EntityManager, user: Account): Promise<string> {
    const id = randomSecret();
    await transaction.insert(SecondFactorEntity, { id, ...columnsFor(user), secret: NO_APP, last_step: 0 });
    return id;
  }

  private async delete(transaction: EntityManager, id: string): Promise<void> {
    await transaction.delete(SecondFactorEntity, { id });
    await transaction.delete(RecoveryCodeEntity, { factor_id: id });
    await transaction.delete(PasskeyEntity, { factor_id: id });
  }

  /** False if they had none. One that was stored under another `sub` may be an earlier namesake's, and only loses the name. */
  private async removeAll(
    transaction: EntityManager,
    user: Holder,
    found: readonly Factor[],
  ): Promise<boolean> {
    const isTheirs = ({ subject_id, spelling, login_context }: Factor): boolean =>
      (isAccount(user) && spelling === undefined && subject_id === sha256(user.subject)) ||
      ((!isAccount(user) || spelling !== undefined) &&
        subject_id === sha256(subjectOfName(spelling ?? user.username, login_context ?? undefined)));
    // Of one whom the source does not know just now, no other `sub` can be judged.
    const factors = found.filter((factor) => isAccount(user) || isTheirs(factor));
    for (const factor of factors) {
      const { id } = factor;
      if (isTheirs(factor)) await this.delete(transaction, id);
      else await transaction.update(SecondFactorEntity, { id }, NAMELESS);
    }
    return factors.length > 0;
  }

  /** RFC 6238 5.2: a code works once, and none from before it works afterwards. */
  private async spendCode(
    user: Account,
    { id, secret: sealed, spelling }: Factor,
    code: string,
  ): Promise<boolean> {
    if (sealed === NO_APP) return false;
    const secret = await this.box.open(sealed);
    if (secret === undefined)
      this.log.warn('A second factor cannot be decrypted. Its user needs a recovery code, or a reset', {
        user_name: user.username,
      });
    const step = secret === undefined ? undefined : await stepOf(secret, code);
    if (step === undefined) return false;
    const { affected } = await this.database.transaction((transaction) =>
      transaction.update(
        SecondFactorEntity,
        { id, last_step: LessThan(step) },
        { last_step: step, ...columnsFor(user, spelling) },
      ),
    );
    return Boolean(affected);
  }

  private spendRecoveryCode(user: Account, { id, spelling }: Factor, code: string): Promise<boolean> {
    return this.database.transaction(async (transaction) => {
      const { affected } = await transaction.delete(RecoveryCodeEntity, { id: recoveryId(id, code) });
      if (affected)
        await transaction.update(
          SecondFactorEntity,
          { id },
          { recovered_at: Date.now(), ...columnsFor(user, spelling) },
        );
      return Boolean(affected);
    });
  }

  private async replaceRecoveryCodes(transaction: EntityManager, factorId: string): Promise<string[]> {
    const codes = await Promise.all(Array.from({ length: RECOVERY_CODES }, () => randomBase32(10)));
    await transaction.delete(RecoveryCodeEntity, { factor_id: factorId });
    await transaction.insert(
      RecoveryCodeEntity,
      codes.map((code) => ({ id: recoveryId(factorId, code), factor_id: factorId })),
    );
    return codes.map((code) => code.toLowerCase().replace(/.{4}(?=.)/g, '$&-'));
  }
}

/** A factor follows its user to a new name or `sub`. It stays with the spelling that it has, which earlier releases go by. */
function columnsFor(
  { username, subject, context, source }: Account,
  spelling?: string,
): Partial<SecondFactorEntity> {
  const mark = source.hasLastingSubjects && { skeleton_id: LASTING_SUBJECT };
  const columns =
    spelling === undefined
      ? { ...nameColumns(username), subject_id: sha256(subject), ...mark }
      : nameColumns(spelling);
  return { ...columns, login_context: context ?? null };
}
