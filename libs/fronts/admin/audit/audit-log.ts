import { isDeepStrictEqual } from 'node:util';
import { Injectable } from '@nestjs/common';
import { Between, LessThan } from 'typeorm';
import type { EntityManager } from 'typeorm';
import { Database, insertRows, pageOf, placeholders } from '@perennial/platform/database';
import type { Page, PageRequest } from '@perennial/platform/database';
import { AUDIT_TABLE, AuditEntity } from './audit.entity';

export interface Actor {
  readonly clientId: string;
  readonly userName: string | null;
  /** Throws if the token behind the request has lost its power since the request came in. */
  readonly confirm?: () => Promise<unknown>;
}

export const COMMAND_LINE: Actor = { clientId: '(command line)', userName: null };
export const FIRST_START: Actor = { clientId: '(first start)', userName: null };
export const UPGRADE: Actor = { clientId: '(upgrade)', userName: null };

export type Changes = Record<string, { from?: unknown; to?: unknown; redacted?: true }>;

export interface AuditFilter {
  readonly actor?: string;
  readonly actor_user_name?: string;
  readonly action?: string;
  readonly target?: string;
  readonly since?: number;
  readonly until?: number;
}

/** The audit says that these changed, and not to what. Applications keep API keys and personal data in the last two. */
const CONFIDENTIAL_FIELDS = ['client_secret', 'password', 'additional_information', 'attributes'];

export function changesBetween(before: object | undefined, after: object | undefined): Changes {
  const [from, to] = [{ ...before }, { ...after }] as [Record<string, unknown>, Record<string, unknown>];
  const changed = Object.keys({ ...from, ...to }).filter(
    (field) => !isDeepStrictEqual(from[field] ?? null, to[field] ?? null),
  );
  return Object.fromEntries(
    changed.map((field) => [
      field,
      CONFIDENTIAL_FIELDS.includes(field) ? { redacted: true } : { from: from[field], to: to[field] },
    ]),
  );
}

interface AuditEntry {
  readonly action: string;
  readonly target: string;
  readonly changes: Changes;
}

function rowOf(actor: Actor, { action, target, changes }: AuditEntry): Omit<AuditEntity, 'id'> {
  return {
    recorded_at: Date.now(),
    actor: actor.clientId,
    actor_user_name: actor.userName,
    action,
    target,
    changes: JSON.stringify(changes),
  };
}

@Injectable()
export class AuditLog {
  constructor(private readonly database: Database) {}

  /** Takes the transaction of the change, so that neither is stored without the other. Gives the entry's id. */
  async record(
    transaction: EntityManager,
    actor: Actor,
    action: string,
    target: string,
    changes: Changes = {},
  ): Promise<number> {
    const entry = rowOf(actor, { action, target, changes });
    return Number((await transaction.insert(AuditEntity, entry)).identifiers[0]?.id);
  }

  recordAll(transaction: EntityManager, actor: Actor, entries: readonly AuditEntry[]): Promise<void> {
    return insertRows(
      transaction,
      AUDIT_TABLE,
      entries.map((entry) => rowOf(actor, entry)),
    );
  }

  /** For a change whose extent is known only once it has run its course. */
  async complete(id: number, changes: Changes): Promise<void> {
    await this.database.transaction((transaction) =>
      transaction.update(AuditEntity, { id }, { changes: JSON.stringify(changes) }),
    );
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

  /** Newest first. */
  async page(
    { since, until, ...names }: AuditFilter,
    { limit, after }: PageRequest,
  ): Promise<Page<AuditEntity>> {
    const given = Object.entries(names).filter((entry): entry is [string, string] => entry[1] !== undefined);
    const named = Object.fromEntries(
      given.map(([column, value]) => [column, this.database.exactly(AUDIT_TABLE, column, value)]),
    );
    const span =
      (since ?? until) === undefined ? undefined : ([since ?? 0, until ?? Number.MAX_SAFE_INTEGER] as const);
    const before = after === undefined ? undefined : Number(after);
    const rows = await this.database.session((manager) => {
      if (span && given.length === 0) return newestWithin(manager, span, limit + 1, before);
      const where = {
        ...named,
        ...(span && { recorded_at: Between(...span) }),
        ...(before !== undefined && { id: LessThan(before) }),
      };
      return manager.find(AuditEntity, { where, order: { id: 'DESC' }, take: limit + 1 });
    });
    return pageOf(rows, limit, ({ id }) => String(id));
  }
}

/** In the order of the index on time. In that of ids, the whole span would be sorted for each page. */
async function newestWithin(
  manager: EntityManager,
  [since, until]: readonly [number, number],
  take: number,
  beforeId?: number,
): Promise<AuditEntity[]> {
  const last = beforeId === undefined ? null : await manager.findOneBy(AuditEntity, { id: beforeId });
  const end = Math.min(until, Number(last?.recorded_at ?? until));
  const query = manager.createQueryBuilder(AuditEntity, 'a').where({ recorded_at: Between(since, end) });
  if (beforeId !== undefined)
    query.andWhere(last ? '(a.recorded_at < :time OR a.id < :id)' : 'a.id < :id', {
      time: last?.recorded_at,
      id: beforeId,
    });
  return query.orderBy('a.recorded_at', 'DESC').addOrderBy('a.id', 'DESC').limit(take).getMany();
}
