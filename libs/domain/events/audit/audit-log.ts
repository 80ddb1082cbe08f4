import { Injectable } from '@nestjs/common';
import { In } from 'typeorm';
import type { EntityManager } from 'typeorm';
import { Database, DatabaseError, insertRows, placeholders } from '@perennial/platform/database';
import { Log } from '@perennial/platform/observability';
import { clientKey, userKey } from '../usage/use-keys';
import { UseTable } from '../usage/use-table';
import type { Actor } from './actor';
import { AdminEvents } from './admin-events';
import { subjectsOf } from './audit-entry';
import type { AuditAction, AuditEntry, Changes } from './audit-entry';
import { AUDIT_TABLE, AuditEntity } from './audit.entity';

function rowOf(actor: Actor, entry: AuditEntry): Omit<AuditEntity, 'id'> {
  const { user_name, client_id } = subjectsOf(entry);
  return {
    recorded_at: Date.now(),
    actor: actor.clientId,
    actor_user_name: actor.userName,
    action: entry.action,
    target: entry.target,
    user_name: user_name ?? '',
    client_id: client_id ?? '',
    changes: JSON.stringify(entry.changes),
  };
}

/** Writes the audit. `AuditSearch` lists it. */
@Injectable()
export class AuditLog {
  constructor(
    private readonly database: Database,
    private readonly events: AdminEvents,
    private readonly uses: UseTable,
    private readonly log: Log,
  ) {}

  /** Takes the transaction of the change, so that neither is stored without the other. Gives the entry's id. */
  async record(
    transaction: EntityManager,
    actor: Actor,
    action: AuditAction,
    target: string,
    changes: Changes = {},
  ): Promise<number> {
    const entry = { action, target, changes };
    const { identifiers } = await transaction.insert(AuditEntity, rowOf(actor, entry));
    await this.followUp(transaction, actor, [entry]);
    return Number(identifiers[0]?.id);
  }

  async recordAll(transaction: EntityManager, actor: Actor, entries: readonly AuditEntry[]): Promise<void> {
    await insertRows(
      transaction,
      AUDIT_TABLE,
      entries.map((entry) => rowOf(actor, entry)),
    );
    await this.followUp(transaction, actor, entries);
  }

  /** For a change whose extent is known only once it has run its course. */
  complete(id: number, changes: Changes): Promise<void> {
    return this.amend('UPDATE', (transaction) =>
      transaction.update(AuditEntity, { id }, { changes: JSON.stringify(changes) }),
    );
  }

  /** For entries that a stranger has caused, and of which nothing has come. */
  async forget(ids: readonly number[]): Promise<void> {
    if (ids.length > 0)
      await this.amend('DELETE', (transaction) => transaction.delete(AuditEntity, { id: In([...ids]) }));
  }

  latestOf(manager: EntityManager, target: string, action?: AuditAction): Promise<AuditEntity | null> {
    const where = { target: this.database.exactly(AUDIT_TABLE, 'target', target), ...(action && { action }) };
    return manager.findOne(AuditEntity, { where, order: { id: 'DESC' } });
  }

  /** The entries of these actions that replaced a value of one of these fields, oldest first. */
  async replacing(
    actions: readonly string[],
    fields: readonly string[],
  ): Promise<Pick<AuditEntry, 'target' | 'changes'>[]> {
    const sql = `SELECT target, changes FROM ${AUDIT_TABLE} WHERE action IN ${placeholders(actions.length)}
      AND (${fields.map(() => 'INSTR(changes, ?) > 0').join(' OR ')}) ORDER BY id`;
    const values = [...actions, ...fields.map((field) => `"${field}":{"from":`)];
    const rows = await this.database.session((manager) => manager.query<AuditEntity[]>(sql, values), {
      timeoutMs: 300_000,
    });
    return rows.map(({ target, changes }) => ({ target, changes: JSON.parse(changes) as Changes }));
  }

  /** Each entry is also an event, and whoever takes a name that has been deleted does not inherit its last use. */
  private async followUp(
    transaction: EntityManager,
    actor: Actor,
    entries: readonly AuditEntry[],
  ): Promise<void> {
    const deleted = entries.flatMap(({ action, target }) =>
      action === 'client.delete' ? clientKey(target) : action === 'user.delete' ? userKey(target) : [],
    );
    await this.uses.forget(transaction, deleted);
    await this.events.publish(transaction, actor, entries);
  }

  /** The change itself is done, and an operator may allow only appending to the audit. So a failure is only logged. */
  private async amend(
    privilege: string,
    work: (transaction: EntityManager) => Promise<unknown>,
  ): Promise<void> {
    try {
      await this.database.transaction(work);
    } catch (error) {
      if (!(error instanceof DatabaseError)) throw error;
      this.log.warnOnce(
        `audit ${privilege}`,
        `An audit entry stays as it is, since its ${privilege} failed`,
        {
          reason: error.message,
        },
      );
    }
  }
}
