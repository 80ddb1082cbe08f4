import { Injectable } from '@nestjs/common';
import { In } from 'typeorm';
import { Database, DatabaseUnavailableError, placeholders } from '@perennial/platform/database';
import type { Transaction } from '@perennial/platform/database';
import { sha256 } from '@perennial/platform/secrets';
import { byId, inChunks, insertMissing } from '../recording/upserts';
import { USE_TABLE, UseEntity } from './use.entity';

/** Only a long outage of writes comes near it. */
const MAX_WAITING = 100_000;
const FORGOTTEN_FOR_MS = 86_400_000;

export interface Use {
  /** From `use-keys.ts`. */
  readonly holder: string;
  /** Tells apart the rows of one holder. */
  readonly variant?: string;
  readonly login?: string | null;
  readonly at: number;
  readonly expiresAt?: number;
}

const keyOf = ({ holder, variant }: Use): string =>
  variant === undefined ? holder : JSON.stringify([holder, variant]);

function rowOf(use: Use): UseEntity {
  return {
    id: sha256(keyOf(use)),
    holder_id: sha256(use.holder),
    login: use.login ?? null,
    used_at: use.at,
    is_forgotten: 0,
    expires_at: use.expiresAt ?? null,
  };
}

/** The times of last use: noted in memory, and written from time to time. None ever moves backwards. */
@Injectable()
export class UseTable {
  private readonly waiting = new Map<string, Use>();

  constructor(private readonly database: Database) {}

  note(use: Use): void {
    const key = keyOf(use);
    const earlier = this.waiting.get(key);
    if (earlier ? earlier.at < use.at : this.waiting.size < MAX_WAITING) this.waiting.set(key, use);
  }

  /** Each holder's uses, with those that this instance has yet to write. */
  async read(holders: readonly string[]): Promise<Map<string, Use[]>> {
    const uses = new Map(holders.map((holder): [string, Use[]] => [holder, []]));
    // Before the query, so that a flush in between hides none.
    for (const use of this.waiting.values()) uses.get(use.holder)?.push(use);
    const holderOf = new Map(holders.map((holder) => [sha256(holder), holder]));
    const where = { holder_id: In([...holderOf.keys()]) };
    const rows =
      holders.length > 0 ? await this.database.session((manager) => manager.findBy(UseEntity, where)) : [];
    for (const { holder_id, login, used_at, is_forgotten } of rows) {
      const [holder, at] = [holderOf.get(holder_id) ?? '', Number(used_at)];
      const known = uses.get(holder) ?? [];
      uses.set(holder, is_forgotten ? known.filter((use) => use.at > at) : [...known, { holder, login, at }]);
    }
    return uses;
  }

  /** Takes the transaction that deletes these holders. */
  async forget(transaction: Transaction, holders: readonly string[]): Promise<void> {
    const at = Date.now();
    const rows = holders.map((holder) => ({
      ...rowOf({ holder, at, expiresAt: at + FORGOTTEN_FOR_MS }),
      is_forgotten: 1,
    }));
    for (const some of inChunks(rows)) await transaction.upsert(UseEntity, some, ['id']);
  }

  /** In place of what is stored, even if that is later. */
  async put(transaction: Transaction, use: Use): Promise<void> {
    await transaction.upsert(UseEntity, rowOf(use), ['id']);
  }

  async flush(): Promise<void> {
    const all = [...this.waiting].map(([key, use]) => ({ id: sha256(key), key, use }));
    for (const some of inChunks(all)) {
      // One that has been noted again meanwhile stays.
      const settle = (): void => {
        for (const { key, use } of some) if (this.waiting.get(key) === use) this.waiting.delete(key);
      };
      const rows = some.map(({ use }) => rowOf(use));
      try {
        await this.database.transaction((transaction) => this.advance(transaction, rows));
      } catch (error) {
        if (!(error instanceof DatabaseUnavailableError)) settle();
        throw error;
      }
      settle();
    }
  }

  private async advance(transaction: Transaction, rows: readonly UseEntity[]): Promise<void> {
    await insertMissing(this.database, transaction, USE_TABLE, rows);
    const [time, times] = byId(rows, ({ used_at }) => used_at);
    const [expiry, expiries] = byId(rows, ({ expires_at }) => expires_at);
    await transaction.query(
      `UPDATE ${USE_TABLE} SET is_forgotten = 0, expires_at = ${expiry}, used_at = ${time}
       WHERE id IN ${placeholders(rows.length)} AND used_at < ${time}`,
      [...expiries, ...times, ...rows.map(({ id }) => id), ...times],
    );
  }
}

/** A use from before its holder was made is a predecessor's, whom SQL may have deleted. */
export function latestOf(uses: readonly Use[] = [], madeAt: number | null = null): number | null {
  const own = uses.map(({ at }) => at).filter((at) => at >= (madeAt ?? 0));
  return own.length > 0 ? Math.max(...own) : null;
}
