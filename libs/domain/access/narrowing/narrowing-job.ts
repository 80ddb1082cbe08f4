import { Injectable } from '@nestjs/common';
import { Jobs } from '@perennial/platform/jobs';
import type { Job } from '@perennial/platform/jobs';
import { Narrowings } from './narrowings';

/** Finishes the narrowings that the admin's call could not, here or on another instance. */
@Injectable()
export class NarrowingJob implements Job {
  readonly name = 'narrowings';
  readonly intervalMs = 5000;
  readonly firstRunAfterMs = 0;

  constructor(
    private readonly narrowings: Narrowings,
    jobs: Jobs,
  ) {
    jobs.add(this);
  }

  async run(signal: AbortSignal): Promise<void> {
    await this.narrowings.resume(signal);
  }
}
