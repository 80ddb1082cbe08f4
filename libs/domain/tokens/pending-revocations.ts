import { randomInt } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { Between, Column, Entity, In, PrimaryColumn } from 'typeorm';
import type { FindOptionsWhere } from 'typeorm';
import {
  Database,
  DatabaseUnavailableError,
  deleteRows,
  insertRows,
  inTurns,
  keysPresent,
  LockedError,
} from '@perennial/platform/database';
import type { Transaction } from '@perennial/platform/database';
import { randomSecret } from '@perennial/platform/secrets';
import { SweepOverError } from '@perennial/domain/issued';
import type { Owner, Sweep, SweepBatch, UserSweep } from '@perennial/domain/issued';

const TABLE = 'perennial_revocations';
/** Well within the time after which the revocation job takes over. */
const TOUCH_EVERY_MS = 1000;

@Entity(TABLE)
export class RevocationEntity {
  @PrimaryColumn('varchar') id!: string;
  @Column('varchar') client_id!: string | null;
  @Column('varchar') user_name!: string | null;
  @Column('bigint') touched_at!: number;
}

/** The decision that an owner's tokens end. It stays on record until they are gone. */
export interface Revocation {
  readonly id: string;
  readonly owner: Owner;
  /** Set once a client's revocation is done, but for these owners. */
  readonly left?: readonly Owner[];
}

// Each owner that is left has a row, whose id is the revocation's and a number. The revocation's own row stays as it
// is: whoever finds it gone reports success, and an earlier release can always finish it by sweeping the whole client.
const partId = (id: string, index: number): string => `${id}.${index}`;
const partsOf = (id: string): FindOptionsWhere<RevocationEntity> => ({ id: Between(`${id}.0`, `${id}.z`) });
const wholeIdOf = (id: string): string => id.replace(/\.\d+$/, '');

@Injectable()
export class PendingRevocations {
  constructor(private readonly database: Database) {}

  /** Takes the transaction of the change that calls for it, so that neither is stored without the other. */
  async add(transaction: Transaction, owner: Owner): Promise<Revocation> {
    return (await this.addAll(transaction, [owner]))[0] as Revocation;
  }

  async addAll(transaction: Transaction, owners: readonly Owner[]): Promise<Revocation[]> {
    const revocations = owners.map((owner) => ({ id: randomSecret(), owner }));
    const rows = revocations.map(({ id, owner: { clientId = null, userName = null } }) => {
      if (clientId === null && userName === null) throw new RangeError('An owner is required');
      return { id, client_id: clientId, user_name: userName, touched_at: Date.now() };
    });
    for (const row of rows) this.database.schema.table(TABLE)?.assertFits(row);
    await insertRows(transaction, TABLE, rows);
    return revocations;
  }

  /** Those on which nobody has worked for this long, the longest idle first. */
  async idleFor(milliseconds: number): Promise<Revocation[]> {
    const rows = await this.database.session((manager) =>
      manager.find(RevocationEntity, { order: { touched_at: 'ASC' } }),
    );
    const ids = new Set(rows.map(({ id }) => id));
    const isPart = (id: string): boolean => id !== wholeIdOf(id) && ids.has(wholeIdOf(id));
    const left = new Map<string, Owner[]>();
    for (const { id, client_id, user_name } of rows.filter(({ id }) => isPart(id))) {
      const owner = { clientId: client_id ?? undefined, userName: user_name };
      if (!left.get(wholeIdOf(id))?.push(owner)) left.set(wholeIdOf(id), [owner]);
    }
    // A time in the future is from before the clock was set back.
    return rows
      .filter(({ id, touched_at }) => !isPart(id) && Math.abs(Date.now() - touched_at) >= milliseconds)
      .map(({ id, client_id, user_name }) => ({
        id,
        owner: { clientId: client_id ?? undefined, userName: user_name ?? undefined },
        left: left.get(id),
      }));
  }

  /** Records that only these owners are left of a client's revocation, so that a retry spares the others' new logins. */
  async narrow(revocation: Revocation, owners: readonly Owner[]): Promise<void> {
    const { id, owner } = revocation;
    const names = [...new Set(owners.map(({ userName }) => userName))];
    if (owner.userName !== undefined || names.includes(undefined)) return;
    // New ids each time: an earlier release deletes a part by the id that it read, whoever has that by then.
    const first = randomInt(2 ** 40);
    const rows = names.map((user_name, index) => ({
      id: partId(id, first + index),
      client_id: owner.clientId,
      user_name,
      touched_at: Date.now(),
    }));
    for (const row of rows) this.database.schema.table(TABLE)?.assertFits(row);
    await this.database.transaction(async (transaction) => {
      await this.sweepFor(revocation).hold(transaction);
      await this.removeParts(transaction, id);
      await insertRows(transaction, TABLE, rows);
    });
  }

  /** Each of its transactions touches the record, which tells other instances that it is being worked on. */
  sweepFor({ id, owner, left }: Revocation, signal?: AbortSignal): Sweep {
    const hold = async (transaction: Transaction): Promise<void> => {
      if (signal?.aborted) throw new SweepOverError();
      const { affected } = await transaction.update(RevocationEntity, { id }, { touched_at: Date.now() });
      if (!affected) throw new SweepOverError();
      const isWholeClient = owner.userName === undefined && !left;
      if (isWholeClient && (await transaction.existsBy(RevocationEntity, partsOf(id))))
        throw new DatabaseUnavailableError('The revocation is done, but for rows that are locked');
    };
    return { id, owner, signal, hold, confirm: () => this.database.transaction(hold) };
  }

  /** As `sweepFor`, for the revocations of single users. */
  batchFor(sweeps: readonly UserSweep[], signal?: AbortSignal): SweepBatch {
    const hold: SweepBatch['hold'] = async (transaction, some) => {
      const ids = some.map(({ id }) => id);
      await transaction.update(RevocationEntity, { id: In(ids) }, { touched_at: Date.now() });
      const open = new Set(await keysPresent(transaction, TABLE, 'id', ids));
      return some.filter(({ id }) => open.has(id));
    };
    const confirm: SweepBatch['confirm'] = (some) =>
      this.database.transaction((transaction) => hold(transaction, some));
    let touchedAt = performance.now();
    const keepAlive = async (): Promise<void> => {
      if (performance.now() - touchedAt < TOUCH_EVERY_MS) return;
      for await (const some of inTurns(sweeps))
        await this.database
          .transaction((transaction) => hold(transaction, some), { patienceMs: 0 })
          .catch((error: unknown) => {
            if (!(error instanceof LockedError)) throw error;
          });
      touchedAt = performance.now();
    };
    return { sweeps, signal, hold, confirm, keepAlive };
  }

  async remove({ id, owner }: Revocation): Promise<void> {
    await this.database.transaction(async (transaction) => {
      await transaction.delete(RevocationEntity, { id });
      if (owner.userName === undefined) await this.removeParts(transaction, id);
    });
  }

  /** Those of single users have no parts. */
  async removeOfUsers(revocations: readonly Revocation[]): Promise<void> {
    const ids = revocations.map(({ id }) => id);
    if (ids.length > 0)
      await this.database.transaction((transaction) => deleteRows(transaction, TABLE, 'id', ids));
  }

  /** By their ids, since deleting a range would wait for the revocation beside it. */
  private async removeParts(transaction: Transaction, id: string): Promise<void> {
    const parts = await transaction.findBy(RevocationEntity, partsOf(id));
    await deleteRows(
      transaction,
      TABLE,
      'id',
      parts.map((part) => part.id),
    );
  }
}
