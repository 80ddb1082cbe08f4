import { Injectable } from '@nestjs/common';
import { Jobs } from '@perennial/platform/jobs';
import type { Job } from '@perennial/platform/jobs';
import { Log } from '@perennial/platform/observability';
import { EventCounter } from '../counts/event-counter';
import { UseTable } from '../usage/use-table';

/** Writes the counts and the times of last use. That is seldom, as each check changes them and each commit is an fsync. */
@Injectable()
export class StatisticsJob implements Job {
  readonly name = 'statistics';
  readonly intervalMs = 5000;

  constructor(
    private readonly counter: EventCounter,
    private readonly uses: UseTable,
    private readonly log: Log,
    jobs: Jobs,
  ) {
    jobs.add(this);
  }

  /** One that fails does not hold up the other. */
  async run(): Promise<void> {
    for (const outcome of await Promise.allSettled([this.counter.flush(), this.uses.flush()]))
      if (outcome.status === 'rejected') throw outcome.reason;
  }

  finish(): Promise<void> {
    return this.run().catch((error: unknown) =>
      this.log.warn('The latest counts and times of use are lost', { reason: String(error) }),
    );
  }
}
