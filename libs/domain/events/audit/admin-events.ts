import { Injectable } from '@nestjs/common';
import { insertRows } from '@perennial/platform/database';
import type { Transaction } from '@perennial/platform/database';
import { randomSecret } from '@perennial/platform/secrets';
import { ALL_CLIENTS, COUNT_TABLE, countRow, hourOf } from '../counts/count-row';
import { newEvent } from '../history/listed-event';
import type { ListedEvent } from '../history/listed-event';
import { Retention } from '../history/retention';
import { Publisher } from '../recording/publisher';
import type { Actor } from './actor';
import { subjectsOf } from './audit-entry';
import type { AuditEntry } from './audit-entry';

function eventOf(actor: Actor, entry: AuditEntry): ListedEvent {
  const { user_name, client_id } = subjectsOf(entry);
  return newEvent('admin_change', {
    ...actor.origin,
    user_name,
    client_id: client_id ?? undefined,
    action: entry.action,
    target: entry.target,
    actor: actor.clientId,
    actor_user_name: actor.userName,
  });
}

/** Makes events of audit entries, in their transaction. So a command has them too, and a dry run leaves none. */
@Injectable()
export class AdminEvents {
  constructor(
    private readonly publisher: Publisher,
    private readonly retention: Retention,
  ) {}

  /** An event that cannot be stored does not keep an admin from ending somebody's access. */
  async publish(transaction: Transaction, actor: Actor, entries: readonly AuditEntry[]): Promise<void> {
    // A self-registration is a stranger's, and has an event of its own.
    const events = entries
      .filter(({ action }) => action !== 'client.register')
      .map((entry) => eventOf(actor, entry));
    if (events.length === 0) return;
    await transaction.query('SAVEPOINT admin_events');
    try {
      await this.count(transaction, events.length);
      await this.publisher.publish(transaction, events);
    } catch (error) {
      // This fails if the whole transaction is lost, and then the caller must learn why.
      await transaction.query('ROLLBACK TO SAVEPOINT admin_events').catch(() => {
        throw error;
      });
      // Within a transaction it is still the driver's error, which may quote values.
      const { code = 'an error' } = error as { code?: string };
      this.publisher.noteLoss(events.length, `The database answered ${code}`);
    }
  }

  /** In a row of its own, as an import would hold a shared one for minutes. */
  private async count(transaction: Transaction, total: number): Promise<void> {
    if (!this.retention.keepsAny) return;
    const row = countRow(hourOf(Date.now()), 'admin_change', ALL_CLIENTS, total);
    await insertRows(transaction, COUNT_TABLE, [{ ...row, id: randomSecret() }]);
  }
}
