import { Injectable } from '@nestjs/common';
import { IsNull } from 'typeorm';
import { lockOwner } from '@perennial/domain/issued';
import { Database } from '@perennial/platform/database';
import { Jobs } from '@perennial/platform/jobs';
import type { Job } from '@perennial/platform/jobs';
import { keysOf } from './user-row';
import { UserStore } from './user-store';
import { USER_TABLE, UserEntity } from './user.entity';

const BATCH = 200;

/** Gives their keys to the users whom an earlier release has written, also while that runs beside this one. */
@Injectable()
export class KeyFiller implements Job {
  readonly name = 'name keys';
  readonly intervalMs = 600_000;
  readonly firstRunAfterMs = 0;

  constructor(
    private readonly database: Database,
    private readonly store: UserStore,
    jobs: Jobs,
  ) {
    jobs.add(this);
  }

  async run(signal: AbortSignal): Promise<void> {
    const where = [{ name_key: IsNull() }, { subject: IsNull() }];
    for (let filled = 1; filled > 0;) {
      const rows = await this.database.session((manager) =>
        manager.find(UserEntity, { select: { username: true }, where, take: BATCH }),
      );
      filled = 0;
      // One at a time, so that no user's row is held while another is waited for.
      for (const { username } of rows) if (!signal.aborted && (await this.fill(username))) filled++;
    }
  }

  private fill(userName: string): Promise<boolean> {
    return this.database.transaction(async (transaction) => {
      await lockOwner(transaction, { userName });
      const user = await this.store.find(transaction, userName);
      const username = this.database.exactly(USER_TABLE, 'username', userName);
      return Boolean(user && (await transaction.update(UserEntity, { username }, keysOf(user))).affected);
    });
  }
}
