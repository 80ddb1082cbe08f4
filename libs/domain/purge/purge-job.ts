import { Injectable } from '@nestjs/common';
import { Settings } from '@perennial/platform/config';
import { Jobs } from '@perennial/platform/jobs';
import type { Job } from '@perennial/platform/jobs';
import { Log } from '@perennial/platform/observability';
import { Purge } from './purge';

/** Purges in the background. Instances take turns, though purging twice at once would do no harm. */
@Injectable()
export class PurgeJob implements Job {
  readonly name = 'purge';
  readonly takesTurns = true;
  readonly intervalMs: number;

  constructor(
    private readonly purge: Purge,
    private readonly log: Log,
    settings: Settings,
    jobs: Jobs,
  ) {
    this.intervalMs = settings.purgeIntervalSeconds * 1000;
    if (this.intervalMs > 0) jobs.add(this);
  }

  async run(signal: AbortSignal): Promise<void> {
    const counts = await this.purge.run(undefined, signal);
    if (Object.values(counts).some(Boolean)) this.log.info('Purged expired rows', counts);
  }
}
