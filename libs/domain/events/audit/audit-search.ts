import { Injectable } from '@nestjs/common';
import { Between, IsNull, LessThan } from 'typeorm';
import type { EntityManager, FindOptionsWhere } from 'typeorm';
import { Database, firstMatches, pageOf } from '@perennial/platform/database';
import type { Page, PageRequest } from '@perennial/platform/database';
import { subjectsOf } from './audit-entry';
import type { AuditEntry, Changes, Subjects } from './audit-entry';
import { AUDIT_TABLE, AuditEntity } from './audit.entity';

export interface AuditFilter {
  readonly actor?: string;
  readonly actor_user_name?: string;
  readonly action?: string;
  readonly target?: string;
  readonly user_name?: string;
  readonly client_id?: string;
  readonly since?: number;
  readonly until?: number;
}

export interface RecordedEntry extends AuditEntry, Subjects {
  readonly id: number;
  readonly recordedAt: number;
  readonly actor: string;
  readonly actorUserName: string | null;
}

type Where = FindOptionsWhere<AuditEntity>;

@Injectable()
export class AuditSearch {
  constructor(private readonly database: Database) {}

  /** Newest first. */
  async page(filter: AuditFilter, { limit, after }: PageRequest): Promise<Page<RecordedEntry>> {
    const before = after === undefined ? undefined : Number(after);
    return pageOf(await this.newest(filter, limit + 1, before), limit, ({ id }) => String(id));
  }

  private async newest(filter: AuditFilter, take: number, before?: number): Promise<RecordedEntry[]> {
    const { since, until, ...names } = filter;
    const span =
      (since ?? until) === undefined ? undefined : ([since ?? 0, until ?? Number.MAX_SAFE_INTEGER] as const);
    const given = Object.entries(names).filter((entry): entry is [string, string] => entry[1] !== undefined);
    if (span && given.length === 0)
      return (await this.database.session((manager) => newestWithin(manager, span, take, before))).map(
        toEntry,
      );
    const where: Where = {
      ...Object.fromEntries(
        given.map(([column, value]) => [column, this.database.exactly(AUDIT_TABLE, column, value)]),
      ),
      ...(span && { recorded_at: Between(...span) }),
    };
    const rows = await this.database.session((manager) =>
      manager.find(AuditEntity, { where: { ...where, ...idBelow(before) }, order: { id: 'DESC' }, take }),
    );
    const earlier = await this.withoutSubjectColumns(filter, where, take, before);
    return [...rows.map(toEntry), ...earlier].sort((one, other) => other.id - one.id).slice(0, take);
  }

  /** Earlier releases leave `user_name` and `client_id` NULL, so whom their entries are about is read from the entries. */
  private async withoutSubjectColumns(
    { user_name, client_id }: AuditFilter,
    where: Where,
    take: number,
    before?: number,
  ): Promise<RecordedEntry[]> {
    const name = user_name ?? client_id;
    if (name === undefined) return [];
    const read = async (last: RecordedEntry | undefined, count: number): Promise<RecordedEntry[]> => {
      const rows = await this.database.session(
        (manager) =>
          manager
            .createQueryBuilder(AuditEntity, 'a')
            .where({ ...where, user_name: IsNull(), client_id: IsNull(), ...idBelow(last?.id ?? before) })
            .andWhere('(INSTR(a.target, :name) = 1 OR INSTR(a.changes, :quoted) > 0)', {
              name,
              quoted: JSON.stringify(name),
            })
            .orderBy('a.id', 'DESC')
            .limit(count)
            .getMany(),
        { timeoutMs: 30_000 },
      );
      return rows.map(toEntry);
    };
    const isAbout = (entry: RecordedEntry): boolean =>
      (user_name ?? entry.user_name) === entry.user_name &&
      (client_id ?? entry.client_id) === entry.client_id;
    return firstMatches(take, read, isAbout);
  }
}

function idBelow(id: number | undefined): Where {
  return id === undefined ? {} : { id: LessThan(id) };
}

function toEntry({
  id,
  recorded_at,
  actor,
  actor_user_name,
  action,
  target,
  changes,
}: AuditEntity): RecordedEntry {
  const entry = { action, target, changes: JSON.parse(changes) as Changes };
  return {
    id: Number(id),
    recordedAt: Number(recorded_at),
    actor,
    actorUserName: actor_user_name,
    ...entry,
    ...subjectsOf(entry),
  };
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
