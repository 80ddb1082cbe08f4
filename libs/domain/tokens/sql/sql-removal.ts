import { In, Like } from 'typeorm';
import {
  leaving,
  lockOwner,
  lockSubjectOf,
  pastHeldRows,
  sweepRows,
  sweepUsers,
} from '@perennial/domain/issued';
import type { Owner, Sweep, SweepBatch } from '@perennial/domain/issued';
import { selectRows } from '@perennial/platform/database';
import type { Database, Transaction } from '@perennial/platform/database';
import { branchPrefix } from '../token-identity';
import type { Removed } from '../token-store';
import type { AccessTokenTable } from './access-token-table';
import type { RefreshTokenTable } from './refresh-token-table';
import { AccessTokenEntity } from './token.entity';

const SLOW_MS = 30_000;

/** Removes tokens from the tables by owner. Their derived columns must be filled in. */
export class SqlRemoval {
  constructor(
    private readonly database: Database,
    private readonly accessTable: AccessTokenTable,
    private readonly refreshTable: RefreshTokenTable,
  ) {}

  /** All but a few, pair by pair. Access tokens first, as they are what still opens doors. */
  sweep(sweep: Sweep): AsyncIterable<Removed> {
    const { database, accessTable, refreshTable } = this;
    return pastHeldRows([
      sweepRows(database, accessTable, sweep, async (transaction, ids) =>
        this.removeWhole(transaction, ids, await this.refreshTokensOf(transaction, ids)),
      ),
      sweepRows(database, refreshTable, sweep, (transaction, ids) => this.removeWhole(transaction, [], ids)),
    ]);
  }

  /** In one transaction, under the lock of an owner who is one user, or one client by itself. */
  removeAtOnce(owner: Owner, { branchOf, sweep }: { branchOf?: string; sweep?: Sweep }): Promise<Removed> {
    const branch = branchOf !== undefined && { perennial_login_id: Like(`${branchPrefix(branchOf)}%`) };
    const work = async (transaction: Transaction): Promise<Removed> => {
      await sweep?.hold(transaction);
      await lockOwner(transaction, owner);
      const idsIn = async (table: AccessTokenTable | RefreshTokenTable): Promise<string[]> =>
        (await table.ownedRows(transaction, { ...table.ownedBy(owner), ...branch })).map(({ id }) => id);
      return this.removeWhole(transaction, await idsIn(this.accessTable), await idsIn(this.refreshTable));
    };
    const options = {
      subject: lockSubjectOf(owner),
      timeoutMs: SLOW_MS,
      patienceMs: this.database.timeoutMs,
    };
    return this.database.transaction(work, options);
  }

  /** For these users of a batch. Some of their rows may stay. */
  removeOfMany(batch: SweepBatch, userNames: ReadonlySet<string>): Promise<void> {
    return sweepUsers(this.database, batch, userNames, async (transaction, idsIn) => {
      const accessIds = await idsIn(this.accessTable);
      const halves = accessIds.length > 0 ? await this.refreshTokensOf(transaction, accessIds) : [];
      await this.removeWhole(transaction, accessIds, [
        ...new Set([...halves, ...(await idsIn(this.refreshTable))]),
      ]);
    });
  }

  /**
   * A refresh replaces rows faster than a sweep may find them, but it keeps their user. Every login that is left has a
   * row at the moment when they are read, so going user by user, each under their lock, misses none.
   */
  async *removeSuccessors(sweep: Sweep): AsyncIterable<Removed> {
    const owners = lockSubjectOf(sweep.owner) === undefined ? await this.usersOf(sweep.owner) : [sweep.owner];
    yield* pastHeldRows(owners.map((owner) => this.removeLast(owner, sweep)));
  }

  private async *removeLast(owner: Owner, sweep: Sweep): AsyncIterable<Removed> {
    yield await this.removeAtOnce(owner, { sweep }).catch(leaving([owner]));
  }

  private async usersOf(client: Owner): Promise<Owner[]> {
    const names = new Set<Owner['userName']>();
    for (const table of [this.refreshTable, this.accessTable]) {
      const rows = await this.database.session((manager) => table.ownedRows(manager, table.ownedBy(client)), {
        timeoutMs: SLOW_MS,
      });
      for (const { owner } of rows) names.add(owner.userName);
    }
    return [...names].map((userName) => ({ ...client, userName }));
  }

  private async refreshTokensOf(transaction: Transaction, accessIds: string[]): Promise<string[]> {
    const rows = await selectRows(transaction, AccessTokenEntity, {
      columns: ['refresh_token'],
      where: { token_id: In(accessIds) },
    });
    return rows.flatMap(({ refresh_token: id }) => id ?? []);
  }

  private async removeWhole(
    transaction: Transaction,
    accessIds: string[],
    refreshIds: string[],
  ): Promise<Removed> {
    const { accessTable, refreshTable } = this;
    const refreshTokens = await refreshTable.removeBy(transaction, 'token_id', refreshIds);
    const accessTokens =
      (await accessTable.removeBy(transaction, 'refresh_token', refreshIds)) +
      (await accessTable.removeBy(transaction, 'token_id', accessIds));
    return { accessTokens, refreshTokens };
  }
}
