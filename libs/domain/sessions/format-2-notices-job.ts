import { Injectable } from '@nestjs/common';
import { In, LessThanOrEqual, MoreThan } from 'typeorm';
import { Database } from '@perennial/platform/database';
import { Jobs } from '@perennial/platform/jobs';
import type { Job, JobHandle } from '@perennial/platform/jobs';
import { LogoutNotices } from './logout-notices';
import { SessionClientEntity } from './session.entity';

const AT_ONCE = 100;

/** Storage format 2 keeps its logout notices among the sign-ins. This moves those that it has left to the outbox. */
@Injectable()
export class Format2NoticesJob implements Job {
  readonly name = 'format 2 notices';
  /** Seldom, as such an instance delivers its own for as long as it runs. */
  readonly intervalMs = 15_000;
  /** It wakes the outbox, which must not begin before the server listens. */
  readonly firstRunAfterMs = 1000;
  private readonly job: JobHandle;

  constructor(
    private readonly database: Database,
    private readonly notices: LogoutNotices,
    jobs: Jobs,
  ) {
    this.job = jobs.add(this);
  }

  async run(): Promise<void> {
    // One that is not due may be on its way from such an instance.
    const due = { due_at: LessThanOrEqual(Date.now()), expires_at: MoreThan(Date.now()) };
    const rows = await this.database.session((manager) =>
      manager.find(SessionClientEntity, {
        select: { id: true },
        where: due,
        order: { due_at: 'ASC' },
        take: AT_ONCE,
      }),
    );
    if (rows.length === 0) return;
    const where = { ...due, id: In(rows.map(({ id }) => id)) };
    await this.database.transaction((transaction) => this.notices.replace(transaction, where));
    if (rows.length === AT_ONCE) this.job.wake();
  }
}
