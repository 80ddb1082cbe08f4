import { Global, Injectable, Module } from '@nestjs/common';
import type { OnModuleDestroy } from '@nestjs/common';
import { DatabaseUnavailableError, Meta } from '@perennial/platform/database';
import { Log } from '@perennial/platform/observability';
import { Alarm } from './alarm';
import type { Job } from './job';

export interface JobHandle {
  /** Runs the job now, or as soon as the run under way has ended. */
  wake(): void;
}

/** A turn is a little shorter than the interval, so that a timer that is early does not lose it. */
const TURN_SHARE = 0.9;

/** Runs the background jobs. Only a server starts it, so a command may have the same modules and runs none. */
@Injectable()
export class Jobs implements OnModuleDestroy {
  private readonly alarms = new Map<Job, Alarm>();
  private readonly stop = new AbortController();
  private loops: Promise<void>[] = [];

  constructor(
    private readonly meta: Meta,
    private readonly log: Log,
  ) {}

  /** Call it from a constructor: a job that is added after the start never runs. */
  add(job: Job): JobHandle {
    const alarm = new Alarm();
    this.alarms.set(job, alarm);
    return { wake: () => alarm.ring() };
  }

  start(): void {
    this.loops = [...this.alarms].map(([job, alarm]) => this.repeat(job, alarm));
  }

  async onModuleDestroy(): Promise<void> {
    this.stop.abort();
    for (const alarm of this.alarms.values()) alarm.ring();
    await Promise.all(this.loops);
  }

  private async repeat(job: Job, alarm: Alarm): Promise<void> {
    await alarm.sleep(job.firstRunAfterMs ?? job.intervalMs);
    while (!this.stop.signal.aborted) {
      await this.runOnce(job).catch((error: unknown) => this.report(job, error));
      await alarm.sleep(job.intervalMs);
    }
    await job.finish?.();
  }

  private async runOnce(job: Job): Promise<void> {
    if (job.takesTurns && !(await this.meta.claimTurn(job.name, job.intervalMs * TURN_SHARE))) return;
    await job.run(this.stop.signal);
  }

  private report({ name }: Job, error: unknown): void {
    if (error instanceof DatabaseUnavailableError)
      this.log.warnOnce(`job ${name}`, 'A background job has to wait', { job: name, reason: String(error) });
    else this.log.error('A background job has failed, and will run again', error, { job: name });
  }
}

@Global()
@Module({ providers: [Jobs], exports: [Jobs] })
export class JobsModule {}
