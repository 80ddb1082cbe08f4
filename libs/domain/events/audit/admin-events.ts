import { Injectable } from '@nestjs/common';
import { dispensable, insertRows } from '@perennial/platform/database';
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
    if (actor.isUnannounced) return;
    // A self-registration is a stranger's, and has an event of its own.
    const events = entries
      .filter(({ action }) => action !== 'client.register')
      .map((entry) => eventOf(actor, entry));
    if (events.length === 0) return;
    const refusal = await dispensable(async () => {
      await this.count(transaction, events.length);
      await this.publisher.publish(transaction, events);
    });
    if (refusal)
      this.publisher.noteLoss(events.length, refusal instanceof Error ? refusal.message : 'unknown');
  }

  /** In a row of its own, as an import would hold a shared one for minutes. */
  private async count(transaction: Transaction, total: number): Promise<void> {
    if (!this.retention.keepsAny) return;
    const row = countRow(hourOf(Date.now()), 'admin_change', ALL_CLIENTS, total);
    await insertRows(transaction, COUNT_TABLE, [{ ...row, id: randomSecret() }]);
  }
}
