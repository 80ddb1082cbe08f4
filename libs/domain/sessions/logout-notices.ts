import { Injectable } from '@nestjs/common';
import { In } from 'typeorm';
import type { FindOptionsWhere } from 'typeorm';
import type { Transaction } from '@perennial/platform/database';
import { MessageKind, Outbox } from '@perennial/platform/outbox';
import { SessionClientEntity } from './session.entity';

/** Tells an app that a session has ended. Its destination is the client's id. */
export interface LogoutNotice {
  readonly sid: string;
  readonly subject: string;
}

export const LOGOUT_NOTICE = new MessageKind<LogoutNotice>('logout', 86_400_000);

/** A `due_at` that is never committed, so a transaction sees it on its own rows alone. */
const CLAIMED = -1;
const DELETED_AT_ONCE = 500;

/** Turns sign-ins to apps into messages of the outbox. */
@Injectable()
export class LogoutNotices {
  constructor(private readonly outbox: Outbox) {}

  /** Removes these sign-ins, and adds a notice for each. */
  async replace(transaction: Transaction, where: FindOptionsWhere<SessionClientEntity>): Promise<void> {
    // A write comes first, so that of two transactions only one gets a row.
    if (!(await transaction.update(SessionClientEntity, where, { due_at: CLAIMED })).affected) return;
    const rows = await transaction.findBy(SessionClientEntity, { ...where, due_at: CLAIMED });
    for (let from = 0; from < rows.length; from += DELETED_AT_ONCE) {
      const ids = rows.slice(from, from + DELETED_AT_ONCE).map(({ id }) => id);
      await transaction.delete(SessionClientEntity, { id: In(ids) });
    }
    await this.outbox.add(
      transaction,
      LOGOUT_NOTICE,
      rows.map(({ client_id, sid, subject }) => ({ destination: client_id, payload: { sid, subject } })),
    );
  }
}
