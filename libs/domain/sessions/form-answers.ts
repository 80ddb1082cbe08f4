import { hkdfSync } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { In, LessThanOrEqual, MoreThan } from 'typeorm';
import { Database, DuplicateKeyError } from '@perennial/platform/database';
import { ShortLivedStore } from '@perennial/platform/short-lived';
import { KeyedLimiter } from '@perennial/platform/throttle';
import { FormAnswerEntity } from './session.entity';

/** A phone reloads its tab when the user comes back from saving something. */
const LIFETIME_MS = 30 * 60_000;
/** After this, whoever was working on a form is taken to have crashed. */
const WORK_MS = 20_000;
const POLL_MS = 50;
const MAX_PER_SENDER = 20;
const UNANSWERED = '';

export interface FirstAnswer {
  readonly text: string;
  /** Lets the same form be worked on again. */
  forget(): Promise<void>;
}

/**
 * What the pages have answered to forms. A form is known by a secret that only its browser can make again. The answer
 * may hold a cookie or recovery codes, so it is encrypted with that secret, and a copy of the table gives nothing away.
 */
@Injectable()
export class FormAnswers {
  private readonly records: ShortLivedStore<FormAnswerEntity>;
  private readonly waiting = new KeyedLimiter();

  constructor(private readonly database: Database) {
    this.records = new ShortLivedStore(database, FormAnswerEntity);
  }

  /** True for one caller, however many race. That one has to call `keep` or `release`. */
  async claim(secret: string, senderId: string): Promise<boolean> {
    const claim = { sender_id: senderId, answer: UNANSWERED, expires_at: Date.now() + WORK_MS };
    try {
      await this.database.transaction((transaction) => this.records.put(secret, claim, transaction));
      return true;
    } catch (error) {
      if (!(error instanceof DuplicateKeyError)) throw error;
    }
    const { affected } = await this.database.transaction((transaction) =>
      transaction.update(
        FormAnswerEntity,
        { id: this.records.idOf(secret), expires_at: LessThanOrEqual(Date.now()) },
        claim,
      ),
    );
    return Boolean(affected);
  }

  async keep(secret: string, senderId: string, text: string): Promise<void> {
    const { CompactEncrypt } = await import('jose');
    const answer = await new CompactEncrypt(Buffer.from(text))
      .setProtectedHeader({ alg: 'dir', enc: 'A256GCM' })
      .encrypt(keyOf(secret));
    await this.database.transaction(async (transaction) => {
      const kept = { answer, expires_at: Date.now() + LIFETIME_MS };
      await transaction.update(FormAnswerEntity, { id: this.records.idOf(secret) }, kept);
      const all = await transaction.find(FormAnswerEntity, {
        select: { id: true },
        where: { sender_id: senderId, expires_at: MoreThan(Date.now() + WORK_MS) },
        order: { expires_at: 'DESC' },
      });
      const surplus = all.slice(MAX_PER_SENDER).map(({ id }) => id);
      if (surplus.length > 0) await transaction.delete(FormAnswerEntity, { id: In(surplus) });
    });
  }

  async release(secret: string): Promise<void> {
    await this.records.take(secret, { answer: UNANSWERED });
  }

  /** Waits while the form is being worked on, on any instance. Undefined if no answer is kept. */
  find(secret: string): Promise<FirstAnswer | undefined> {
    return this.waiting.run(secret, async () => {
      let row = await this.records.find(secret);
      for (; row?.answer === UNANSWERED; row = await this.records.find(secret)) await sleep(POLL_MS);
      if (!row) return undefined;
      const { compactDecrypt } = await import('jose');
      const { plaintext } = await compactDecrypt(row.answer, keyOf(secret));
      const { answer } = row;
      return {
        text: Buffer.from(plaintext).toString(),
        forget: async () => void (await this.records.take(secret, { answer })),
      };
    });
  }
}

function keyOf(secret: string): Uint8Array {
  return new Uint8Array(hkdfSync('sha256', secret, '', 'form answer', 32));
}
