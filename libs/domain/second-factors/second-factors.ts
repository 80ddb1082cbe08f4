import { Injectable } from '@nestjs/common';
import { In, LessThan } from 'typeorm';
import type { EntityManager } from 'typeorm';
import { ADMIN_AUTHORITY } from '@perennial/domain/clients';
import { lockOwner } from '@perennial/domain/issued';
import type { User } from '@perennial/domain/users';
import { Settings } from '@perennial/platform/config';
import { Database } from '@perennial/platform/database';
import { Log } from '@perennial/platform/observability';
import { randomSecret, sha256 } from '@perennial/platform/secrets';
import { Throttle } from '@perennial/platform/throttle';
import { RecoveryCodeEntity, SecondFactorEntity } from './second-factor.entity';
import { SecretBox } from './secret-box';
import { plainCode, randomBase32, stepOf } from './totp';

/** `missing` is for a user of whom the settings demand one. */
export type FactorState = 'enrolled' | 'missing' | 'none';

type Holder = Pick<User, 'username'> & { readonly subject?: string };

const RECOVERY_CODES = 10;
const DAY_MS = 86_400_000;
/** Six digits are few, so a patient guesser is held to this many times the usual limit in a day. */
const DAILY_FACTOR = 3;

const recoveryId = (factorId: string, code: string): string => sha256(`${factorId} ${code}`);

/** TOTP and its recovery codes, for users of any source. */
@Injectable()
export class SecondFactors {
  constructor(
    private readonly database: Database,
    private readonly box: SecretBox,
    private readonly throttle: Throttle,
    private readonly settings: Settings,
    private readonly log: Log,
  ) {}

  isDemandedOf({ authorities }: User): boolean {
    const { secondFactorFor: whom } = this.settings;
    return whom === 'all' || (whom === 'admins' && authorities.includes(ADMIN_AUTHORITY));
  }

  async stateOf(user: User & Holder): Promise<FactorState> {
    if (await this.isEnrolled(user)) return 'enrolled';
    return this.isDemandedOf(user) ? 'missing' : 'none';
  }

  async isEnrolled(user: Holder): Promise<boolean> {
    return (await this.find(user)) !== undefined;
  }

  /** Gives the recovery codes. Undefined if the code is not of this secret, or the user has a factor by now. */
  async enrol(user: Required<Holder>, secret: string, typed: string): Promise<string[] | undefined> {
    const step = await stepOf(secret, plainCode(typed));
    if (step === undefined) return undefined;
    const row = { id: randomSecret(), ...idsOf(user), secret: await this.box.seal(secret), last_step: step };
    return this.database.transaction(async (transaction) => {
      await lockOwner(transaction, { userName: user.username });
      if (await this.find(user, transaction)) return undefined;
      await transaction.insert(SecondFactorEntity, row);
      return this.replaceRecoveryCodes(transaction, row.id);
    });
  }

  /** Spends a code of the app, or a recovery code. Throws `ThrottledError` after too many wrong ones. */
  async verify(user: Required<Holder>, typed: string): Promise<boolean> {
    const factor = await this.find(user);
    if (!factor) return false;
    const counters = [
      { subject: ['second factor', factor.id] },
      {
        subject: ['second factor, daily', factor.id],
        limit: DAILY_FACTOR * this.settings.maxFailures,
        windowMs: DAY_MS,
      },
    ];
    const code = plainCode(typed);
    const spend = (): Promise<boolean> =>
      code.length > 6 ? this.spendRecoveryCode(user, factor, code) : this.spendCode(user, factor, code);
    const isRight = await this.throttle.guess(counters, async () => (await spend()) || undefined);
    if (!isRight) this.log.security('second_factor_failed', { user_name: user.username });
    return isRight ?? false;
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

  /** False if they had none. */
  async remove(transaction: EntityManager, user: Holder): Promise<boolean> {
    const ids = (await this.findAll(transaction, user)).map(({ id }) => id);
    if (ids.length === 0) return false;
    await transaction.delete(SecondFactorEntity, { id: In(ids) });
    await transaction.delete(RecoveryCodeEntity, { factor_id: In(ids) });
    return true;
  }

  private async find(user: Holder, transaction?: EntityManager): Promise<SecondFactorEntity | undefined> {
    const rows = await (transaction
      ? this.findAll(transaction, user)
      : this.database.session((manager) => this.findAll(manager, user)));
    return rows.find(({ subject_id }) => subject_id === idsOf(user).subject_id) ?? rows[0];
  }

  private findAll(manager: EntityManager, user: Holder): Promise<SecondFactorEntity[]> {
    const { name_id, subject_id } = idsOf(user);
    return manager.query<SecondFactorEntity[]>(
      'SELECT id, subject_id, secret FROM perennial_second_factors WHERE name_id = ? OR subject_id = ?',
      [name_id, subject_id],
    );
  }

  /** RFC 6238 5.2: a code works once, and none from before it works afterwards. */
  private async spendCode(
    user: Holder,
    { id, secret: sealed }: SecondFactorEntity,
    code: string,
  ): Promise<boolean> {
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

  private async spendRecoveryCode(
    { username }: Holder,
    { id }: SecondFactorEntity,
    code: string,
  ): Promise<boolean> {
    const { affected } = await this.database.transaction((transaction) =>
      transaction.delete(RecoveryCodeEntity, { id: recoveryId(id, code) }),
    );
    if (affected) this.log.security('recovery_code_used', { user_name: username });
    return Boolean(affected);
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

function idsOf({ username, subject }: Holder): Pick<SecondFactorEntity, 'name_id' | 'subject_id'> {
  return { name_id: sha256(username), subject_id: subject === undefined ? '' : sha256(subject) };
}
