import { Injectable } from '@nestjs/common';
import { And, LessThan, MoreThan, MoreThanOrEqual, Equal } from 'typeorm';
import type { EntityManager, FindOperator, FindOptionsWhere } from 'typeorm';
import {
  Database,
  dispensable,
  lookUpBy,
  pageOf,
  readText,
  rowsAfter,
  selectRows,
  TIE_ALLOWANCE,
  whereIn,
} from '@perennial/platform/database';
import type { Page, PageRequest, Purgeable } from '@perennial/platform/database';
import { APPROVAL_TABLE, ApprovalEntity } from './approval.entity';
import { userBehind } from './approver';

export interface Approval {
  readonly userName: string;
  readonly clientId: string;
  readonly scope: string;
  readonly approved: boolean;
  readonly expiresAt: number | null;
  readonly modifiedAt: number | null;
}

export type ApprovalFilter = Partial<Pick<Approval, 'userName' | 'clientId' | 'scope'>> & {
  /** Further values of `userName`. */
  readonly alsoNamed?: readonly string[];
};

type Where = Partial<Record<'userId' | 'clientId' | 'scope', FindOperator<string>>>;

const COLUMNS = ['userId', 'clientId', 'scope', 'status', 'expiresAt', 'lastModifiedAt'] as const;
const SELECT = `SELECT ${COLUMNS.map((name) => `${name} AS ${name}`).join(', ')}`;
const KEY = ['userId', 'clientId', 'scope'] as const;
/** The lower bound spares zero dates, which say nothing. */
const EXPIRED = "expiresAt <= ? AND expiresAt > '1970-01-02 00:00:00'";

export function isInForce({ approved, expiresAt }: Approval): boolean {
  return approved && expiresAt !== null && expiresAt > Date.now();
}

const positionOf = ({ userName, clientId, scope }: Approval): string =>
  [userName, clientId, scope].join('\0');

@Injectable()
export class ApprovalStore implements Purgeable {
  private readonly byUser = lookUpBy<Approval>(
    ({ userName }) => userName,
    (names) =>
      this.database.session(async (manager) =>
        this.toApprovals(
          manager,
          await this.database.executeIn<ApprovalEntity>(
            manager,
            ...whereIn(`${SELECT}${this.database.andZone} FROM ${APPROVAL_TABLE}`, 'userId', names),
          ),
        ),
      ),
  );

  constructor(private readonly database: Database) {}

  /** Outside any transaction, and sharing a statement with other requests. */
  async peek(userName: string, clientId: string): Promise<Approval[]> {
    if (this.database.schema.table(APPROVAL_TABLE)?.column('userId')?.canEncode(userName) === false)
      return [];
    return (await this.byUser(userName)).filter((approval) => readText(approval.clientId) === clientId);
  }

  async find(manager: EntityManager, filter: ApprovalFilter): Promise<Approval[]> {
    return this.toApprovals(
      manager,
      await selectRows(manager, ApprovalEntity, {
        columns: COLUMNS,
        where: this.matching(filter),
        orderBy: KEY,
      }),
    );
  }

  /** The names with a tag under which people of this name have approvals. */
  async taggedNamesOf(userName: string): Promise<string[]> {
    if (this.database.schema.table(APPROVAL_TABLE)?.column('userId')?.canEncode(userName) === false)
      return [];
    const rows = await this.database.execute<Pick<ApprovalEntity, 'userId'>>(
      `SELECT userId AS userId FROM ${APPROVAL_TABLE} WHERE userId LIKE ? ESCAPE '!'`,
      [`${userName.replace(/[!%_]/g, '!$&')} [#%`],
    );
    const names = new Set(rows.map(({ userId }) => readText(userId) ?? ''));
    return [...names].filter((name) => userBehind(name).userName === userName);
  }

  async page(filter: ApprovalFilter, { limit, after }: PageRequest): Promise<Page<Approval>> {
    const matching = this.matching(filter);
    const where = after === undefined ? fromStart(matching) : from(after, matching);
    const { rows, found } = await this.database.session(
      async (manager) => {
        const rows = await selectRows(manager, ApprovalEntity, {
          columns: COLUMNS,
          where,
          orderBy: KEY,
          limit: limit + TIE_ALLOWANCE,
        });
        return { rows, found: await this.toApprovals(manager, rows) };
      },
      { timeoutMs: 30_000 },
    );
    const approvals = rowsAfter(found, (approval) => positionOf(approval) === after);
    const page = pageOf(approvals, limit, positionOf);
    // Duplicates may have used up the allowance.
    const last = page.items.at(-1);
    return rows.length === limit + TIE_ALLOWANCE && last ? { ...page, next: positionOf(last) } : page;
  }

  /** The caller holds the user's lock, as the table may have no key. */
  async save(
    transaction: EntityManager,
    approval: Omit<Approval, 'modifiedAt'> & { expiresAt: number },
  ): Promise<void> {
    const { clock, schema } = this.database;
    await clock.follow(transaction);
    const key = { userId: approval.userName, clientId: approval.clientId, scope: approval.scope };
    const values = {
      status: approval.approved ? 'APPROVED' : 'DENIED',
      expiresAt: this.dateFor('expiresAt', approval.expiresAt),
      lastModifiedAt: this.dateFor('lastModifiedAt', Date.now()),
    };
    schema.table(APPROVAL_TABLE)?.assertFits(key);
    const { affected } = await transaction.update(ApprovalEntity, this.matching(approval), values);
    if (!affected) await transaction.insert(ApprovalEntity, { ...key, ...values });
  }

  async remove(transaction: EntityManager, filter: ApprovalFilter): Promise<number> {
    return (await transaction.delete(ApprovalEntity, this.matching(filter))).affected ?? 0;
  }

  /** Those that were under the new name go. If the table cannot take the user's own under it, they are asked again. */
  async followRename(transaction: EntityManager, from: string, to: string): Promise<void> {
    await this.remove(transaction, { userName: to });
    await dispensable(async () => {
      this.database.schema.table(APPROVAL_TABLE)?.assertFits({ userId: to });
      // Assigned to themselves, as a TIMESTAMP column may otherwise be set to now.
      const times = { expiresAt: () => 'expiresAt', lastModifiedAt: () => 'lastModifiedAt' };
      await transaction.update(ApprovalEntity, this.matching({ userName: from }), { userId: to, ...times });
    });
    await this.remove(transaction, { userName: from });
  }

  async countExpired(): Promise<number> {
    return this.database.count(APPROVAL_TABLE, EXPIRED, [await this.expiryOfNow()]);
  }

  async *purge(): AsyncIterable<number> {
    yield* this.database.deleteInBatches(APPROVAL_TABLE, EXPIRED, [await this.expiryOfNow()]);
  }

  private expiryOfNow(): Promise<string> {
    return this.database.session(async (manager) => {
      await this.database.clock.follow(manager);
      return this.dateFor('expiresAt', Date.now());
    });
  }

  private dateFor(column: 'expiresAt' | 'lastModifiedAt', instant: number): string {
    const { clock, schema } = this.database;
    return clock.write(instant, schema.table(APPROVAL_TABLE)?.column(column)?.facts.type);
  }

  private matching({ userName, clientId, scope, alsoNamed = [] }: ApprovalFilter): Where {
    const given = Object.entries({ userId: userName, clientId, scope }).filter(
      (entry): entry is [string, string] => entry[1] !== undefined,
    );
    return Object.fromEntries(
      given.map(([column, value]) => [
        column,
        this.database.exactly(APPROVAL_TABLE, column, value, ...(column === 'userId' ? alsoNamed : [])),
      ]),
    );
  }

  /** Of duplicate rows, the one modified last counts. */
  private async toApprovals(manager: EntityManager, rows: ApprovalEntity[]): Promise<Approval[]> {
    const { clock } = this.database;
    if (rows.length > 0) await clock.follow(manager, rows[0]);
    const approvals = new Map<string, Approval>();
    for (const row of rows) {
      const approval = {
        userName: row.userId,
        clientId: row.clientId,
        scope: row.scope,
        // Spring writes APPROVED; the specification says Approve.
        approved: /^approved?$/i.test(row.status?.trim() ?? ''),
        expiresAt: clock.read(row.expiresAt),
        modifiedAt: clock.read(row.lastModifiedAt),
      };
      const twin = approvals.get(positionOf(approval));
      if (!twin || (approval.modifiedAt ?? 0) > (twin.modifiedAt ?? 0))
        approvals.set(positionOf(approval), approval);
    }
    return [...approvals.values()];
  }
}

/** Without a range to go by, MySQL sorts the whole table for the first page. */
function fromStart(filter: Where): Where | Where[] {
  return Object.keys(filter).length > 0
    ? filter
    : [{ userId: LessThan('') }, { userId: MoreThanOrEqual('') }];
}

/** The rows of `filter` from a position on, in key order. */
function from(position: string, filter: Where): FindOptionsWhere<ApprovalEntity>[] {
  const [user = '', client = '', scope = ''] = position.split('\0');
  const ranges: Where[] = [
    { userId: MoreThan(user) },
    { userId: Equal(user), clientId: MoreThan(client) },
    { userId: Equal(user), clientId: Equal(client), scope: MoreThanOrEqual(scope) },
  ];
  const both = (a?: FindOperator<string>, b?: FindOperator<string>): FindOperator<string> | undefined =>
    a && b ? And(a, b) : (a ?? b);
  return ranges.map(
    (range) =>
      Object.fromEntries(
        KEY.map((column) => [column, both(range[column], filter[column])]).filter(
          ([, condition]) => condition,
        ),
      ) as Where,
  );
}
