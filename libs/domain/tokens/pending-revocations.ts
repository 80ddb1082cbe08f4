import { Injectable } from '@nestjs/common';
import { Between, Column, Entity, Not, PrimaryColumn } from 'typeorm';
import { Database, insertRows } from '@perennial/platform/database';
import type { Transaction } from '@perennial/platform/database';
import { randomSecret } from '@perennial/platform/secrets';
import { SweepOverError } from '@perennial/domain/issued';
import type { Owner, Sweep } from '@perennial/domain/issued';

const TABLE = 'perennial_revocations';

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
}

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
    // A time in the future is from before the clock was set back.
    const recently = Between(Date.now() - milliseconds, Date.now() + milliseconds);
    const where = milliseconds > 0 ? { touched_at: Not(recently) } : {};
    const rows = await this.database.session((manager) =>
      manager.find(RevocationEntity, { where, order: { touched_at: 'ASC' } }),
    );
    return rows.map(({ id, client_id, user_name }) => ({
      id,
      owner: {
        clientId: client_id ?? undefined,
        userName: user_name ?? undefined,
      },
    }));
  }

  /** Each of its transactions touches the record, which tells other instances that it is being worked on. */
  sweepFor({ id, owner }: Revocation, signal?: AbortSignal): Sweep {
    const hold = async (transaction: Transaction): Promise<void> => {
      if (signal?.aborted) throw new SweepOverError();
      const { affected } = await transaction.update(RevocationEntity, { id }, { touched_at: Date.now() });
      if (!affected) throw new SweepOverError();
    };
    return { id, owner, signal, hold, confirm: () => this.database.transaction(hold) };
  }

  async remove({ id }: Revocation): Promise<void> {
    await this.database.transaction((transaction) => transaction.delete(RevocationEntity, { id }));
  }
}
