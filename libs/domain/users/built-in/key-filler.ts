import { setImmediate as nextTurn } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { IsNull } from 'typeorm';
import { lockOwner } from '@perennial/domain/issued';
import { Database } from '@perennial/platform/database';
import { Jobs } from '@perennial/platform/jobs';
import { emailKeyOf } from '../email';
import type { Attributes } from '../attributes';
import { keysOf } from './user-row';
import { UserStore } from './user-store';
import { USER_TABLE, UserEntity } from './user.entity';

const BATCH = 200;

/** Sees to the keys of users whom an earlier release or SQL has written. That release may run beside this one. */
@Injectable()
export class KeyFiller {
  constructor(
    private readonly database: Database,
    private readonly store: UserStore,
    jobs: Jobs,
  ) {
    jobs.add({
      name: 'name keys',
      intervalMs: 600_000,
      firstRunAfterMs: 0,
      run: (stop) => this.addMissing(stop),
    });
    jobs.add({
      name: 'email keys',
      intervalMs: 3_600_000,
      firstRunAfterMs: 60_000,
      takesTurns: true,
      run: (stop) => this.correctOutdated(stop),
    });
  }

  /** It reads the whole table, since no column says that an address has been changed elsewhere. */
  private async correctOutdated(stop: AbortSignal): Promise<void> {
    const sql = `SELECT username, email_key, attributes FROM ${USER_TABLE} WHERE username > ? AND upstream IS NULL ORDER BY username LIMIT ${BATCH}`;
    for (let after: string | undefined = ''; after !== undefined && !stop.aborted;) {
      const rows: Pick<UserEntity, 'username' | 'email_key' | 'attributes'>[] = await this.database.execute(
        sql,
        [after],
      );
      for (const row of rows) if (isOutdated(row)) await this.fill(row.username);
      after = rows.at(-1)?.username;
      // SQLite's driver is synchronous.
      await nextTurn();
    }
  }

  private async addMissing(stop: AbortSignal): Promise<void> {
    const where = [{ name_key: IsNull() }, { subject: IsNull() }];
    for (let filled = 1; filled > 0;) {
      const rows = await this.database.session((manager) =>
        manager.find(UserEntity, { select: { username: true }, where, take: BATCH }),
      );
      filled = 0;
      for (const { username } of rows) if (!stop.aborted && (await this.fill(username))) filled++;
      await nextTurn();
    }
  }

  /** One at a time, so that no user's row is held while another is waited for. */
  private fill(userName: string): Promise<boolean> {
    return this.database.transaction(async (transaction) => {
      await lockOwner(transaction, { userName });
      const user = await this.store.find(transaction, userName);
      const username = this.database.exactly(USER_TABLE, 'username', userName);
      return Boolean(user && (await transaction.update(UserEntity, { username }, keysOf(user))).affected);
    });
  }
}

/** A row that SQL has damaged must not keep the rest from their keys. */
function isOutdated({ attributes, email_key }: Pick<UserEntity, 'attributes' | 'email_key'>): boolean {
  try {
    return (emailKeyOf(JSON.parse(attributes ?? '{}') as Attributes) ?? null) !== email_key;
  } catch {
    return false;
  }
}
