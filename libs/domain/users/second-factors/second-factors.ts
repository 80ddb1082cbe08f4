import { Injectable } from '@nestjs/common';
import { LessThan } from 'typeorm';
import type { EntityManager } from 'typeorm';
import { lockOwner } from '@perennial/domain/issued';
import { Settings } from '@perennial/platform/config';
import { Batcher, Database, whereIn } from '@perennial/platform/database';
import { Log } from '@perennial/platform/observability';
import { randomSecret, sha256 } from '@perennial/platform/secrets';
import { Throttle } from '@perennial/platform/throttle';
import { subjectOfName } from '../subject';
import type { User } from '../user-source';
import type { Account } from '../account';
import { RecoveryCodeEntity, SecondFactorEntity } from './second-factor.entity';
import { SecretBox } from './secret-box';
import { plainCode, randomBase32, stepOf } from './totp';

type Holder = Pick<User, 'username'> & { readonly subject?: string };

type Factor = Omit<SecondFactorEntity, 'last_step'>;
type Ids = Pick<Factor, 'name_id' | 'subject_id'>;

const SELECT = 'SELECT id, name_id, subject_id, secret, recovered_at FROM perennial_second_factors';
const LOOKUPS = { size: 32, concurrency: 2, waiting: 10_000 };
const RECOVERY_CODES = 10;
const RECOVERY_GRACE_MS = 10 * 60_000;
const DAY_MS = 86_400_000;
/** Six digits are few, so a patient guesser is held to this many times the usual limit in a day. */
const DAILY_FACTOR = 3;

const recoveryId = (factorId: string, code: string): string => sha256(`${factorId} ${code}`);

/** TOTP and its recovery codes, for users of any source. */
@Injectable()
export class SecondFactors {
  /** Every authorization asks. */
  private readonly lookUps = new Batcher((holders: Ids[]) => this.lookUp(holders), LOOKUPS);

  constructor(
    private readonly database: Database,
    private readonly box: SecretBox,
    private readonly throttle: Throttle,
    private readonly settings: Settings,
    private readonly log: Log,
  ) {}

  async isEnrolled(user: Holder): Promise<boolean> {
    return (await this.find(user)) !== undefined;
  }

  /** Gives the recovery codes. Undefined if the code is not of this secret, or the user has a factor by now. */
  async enrol(
    user: Account,
    secret: string,
    typed: string,
    confirm: (transaction: EntityManager) => Promise<void>,
  ): Promise<string[] | undefined> {
    const step = await stepOf(secret, plainCode(typed));
    if (step === undefined) return undefined;
    const row = { id: randomSecret(), ...idsOf(user), secret: await this.box.seal(secret), last_step: step };
    return this.database.transaction(async (transaction) => {
      await lockOwner(transaction, { userName: user.username });
      if (await this.find(user, transaction)) return undefined;
      await confirm(transaction);
      await transaction.insert(SecondFactorEntity, row);
      return this.replaceRecoveryCodes(transaction, row.id);
    });
  }

  /** Spends a code of the app, or a recovery code. Throws `ThrottledError` after too many wrong ones. */
  async verify(user: Account, typed: string): Promise<boolean> {
    const factor = await this.find(user);
    if (!factor) return false;
    const code = plainCode(typed);
    const isRecovery = code.length > 6;
    // A new password starts the count anew, so that whoever knew the old one cannot keep its owner out.
    // Not in another source, where a password can be changed without a code.
    const whose = [factor.id, user.source.isManagedHere ? user.passwordStamp : ''];
    const counters = isRecovery
      ? [{ subject: ['recovery code', ...whose] }]
      : [
          { subject: ['second factor', ...whose] },
          {
            subject: ['second factor, daily', ...whose],
            limit: DAILY_FACTOR * this.settings.maxFailures,
            windowMs: DAY_MS,
          },
        ];
    const spend = (): Promise<boolean> =>
      isRecovery ? this.spendRecoveryCode(user, factor, code) : this.spendCode(user, factor, code);
    const isRight = await this.throttle.guess(counters, async () => (await spend()) || undefined);
    if (!isRight) this.log.security('second_factor_failed', { user_name: user.username });
    return isRight ?? false;
  }

  /** Whether a login has just been made with a recovery code. That may have been their last. */
  async hasJustRecovered(user: Holder, signedInAt: number): Promise<boolean> {
    const recoveredAt = Number((await this.find(user))?.recovered_at ?? 0);
    return signedInAt >= recoveredAt && Date.now() - recoveredAt < RECOVERY_GRACE_MS;
  }

  count(): Promise<number> {
    return this.database.session((manager) => manager.count(SecondFactorEntity));
  }

  async recoveryCodesLeft(user: Holder): Promise<number> {
    const { id = '' } = (await this.find(user)) ?? {};
    return this.database.session((manager) => manager.countBy(RecoveryCodeEntity, { factor_id: id }));
  }

  renewRecoveryCodes(user: Holder): Promise<string[] | undefined> {
    return this.database.transaction(async (transaction) => {
      await lockOwner(transaction, { userName: user.username });
      const factor = await this.find(user, transaction);
      return factor && this.replaceRecoveryCodes(transaction, factor.id);
    });
  }

  /** False if they had none. One that was stored under another `sub` may be an earlier namesake's, and only loses the name. */
  async remove(transaction: EntityManager, user: Holder): Promise<boolean> {
    const own = sha256(user.subject ?? subjectOfName(user.username));
    // Of one whom the source does not know just now, no other `sub` can be judged.
    const factors = (await this.findAll(transaction, user)).filter(
      ({ subject_id }) => user.subject !== undefined || subject_id === own,
    );
    for (const { id, subject_id } of factors) {
      if (subject_id === own) {
        await transaction.delete(SecondFactorEntity, { id });
        await transaction.delete(RecoveryCodeEntity, { factor_id: id });
      } else await transaction.update(SecondFactorEntity, { id }, { name_id: '' });
    }
    return factors.length > 0;
  }

  private async find(user: Holder, transaction?: EntityManager): Promise<Factor | undefined> {
    const ids = idsOf(user);
    const rows = await (transaction ? this.findAll(transaction, user) : this.lookUps.add(ids));
    return rows.find(({ subject_id }) => subject_id === ids.subject_id) ?? rows[0];
  }

  private findAll(transaction: EntityManager, user: Holder): Promise<Factor[]> {
    return this.database.executeIn(transaction, ...selectionOf([idsOf(user)]));
  }

  private async lookUp(holders: Ids[]): Promise<Factor[][]> {
    const rows = await this.database.execute<Factor>(...selectionOf(holders));
    return holders.map((ids) =>
      rows.filter((row) => row.name_id === ids.name_id || row.subject_id === ids.subject_id),
    );
  }

  /** RFC 6238 5.2: a code works once, and none from before it works afterwards. */
  private async spendCode(user: Holder, { id, secret: sealed }: Factor, code: string): Promise<boolean> {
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
        { last_step: step, ...idsOf(user) },
      ),
    );
    return Boolean(affected);
  }

  private async spendRecoveryCode(user: Holder, { id }: Factor, code: string): Promise<boolean> {
    const isSpent = await this.database.transaction(async (transaction) => {
      const { affected } = await transaction.delete(RecoveryCodeEntity, { id: recoveryId(id, code) });
      if (affected)
        await transaction.update(SecondFactorEntity, { id }, { recovered_at: Date.now(), ...idsOf(user) });
      return Boolean(affected);
    });
    if (isSpent) this.log.security('recovery_code_used', { user_name: user.username });
    return isSpent;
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

function idsOf({ username, subject }: Holder): Ids {
  return { name_id: sha256(username), subject_id: subject === undefined ? '' : sha256(subject) };
}

function selectionOf(holders: Ids[]): [sql: string, values: string[]] {
  const [byName, names] = whereIn(
    SELECT,
    'name_id',
    holders.map(({ name_id }) => name_id),
  );
  const [bySubject, subjects] = whereIn(
    SELECT,
    'subject_id',
    holders.map(({ subject_id }) => subject_id),
  );
  return [`${byName} UNION ALL ${bySubject}`, [...names, ...subjects]];
}
