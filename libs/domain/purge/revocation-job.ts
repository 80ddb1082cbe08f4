import { Injectable } from '@nestjs/common';
import { TokenRevoker } from '@perennial/domain/tokens';
import { Jobs } from '@perennial/platform/jobs';
import type { Job } from '@perennial/platform/jobs';

/** Finishes the revocations that a crash or an outage cut short, here or on another instance. */
@Injectable()
export class RevocationJob implements Job {
  readonly name = 'revocations';
  readonly intervalMs = 5000;
  readonly firstRunAfterMs = 0;
  private isFirstRun = true;

  constructor(
    private readonly revoker: TokenRevoker,
    jobs: Jobs,
  ) {
    jobs.add(this);
  }

  run(signal: AbortSignal): Promise<void> {
    // At a start, whatever is on record is most likely this instance's own.
    const idleMs = this.isFirstRun ? 0 : this.intervalMs;
    this.isFirstRun = false;
    return this.revoker.resume({ idleMs, signal });
  }
}
