import { countFitting } from './statement-size';
import { DatabaseUnavailableError, LockedError } from './errors';

interface Job<In, Out> {
  readonly input: In;
  resolve(output: Out): void;
  reject(error: unknown): void;
}

export interface BatchLimits<In = unknown> {
  readonly size: number;
  /** What a job adds to the statement, where a caller decides that. */
  readonly bytesOf?: (input: In) => number;
  /** While this many statements are under way, new jobs gather for the next. */
  readonly concurrency: number;
  readonly waiting: number;
  /** One that takes longer is most likely waiting for a lock, and no longer holds up the next. */
  readonly patienceMs?: number;
}

/**
 * Runs the jobs of one event-loop turn as one statement. A job never joins a statement that has been sent,
 * so it sees everything that was committed before it arrived.
 */
export class Batcher<In, Out> {
  private waiting: Job<In, Out>[] = [];
  private running = 0;
  private scheduled = false;

  constructor(
    /** Must be atomic, and give one output for each input, in order. */
    private readonly run: (inputs: In[]) => Promise<Out[]>,
    private readonly limits: BatchLimits<In>,
  ) {}

  add(input: In): Promise<Out> {
    if (this.waiting.length >= this.limits.waiting)
      return Promise.reject(new DatabaseUnavailableError('Too many requests are waiting'));
    return new Promise((resolve, reject) => {
      this.waiting.push({ input, resolve, reject });
      this.schedule();
    });
  }

  private schedule(): void {
    if (this.scheduled || this.waiting.length === 0) return;
    this.scheduled = true;
    setImmediate(() => {
      this.scheduled = false;
      while (this.waiting.length > 0 && this.running < this.limits.concurrency) void this.send();
    });
  }

  private async send(): Promise<void> {
    const { size, bytesOf, patienceMs } = this.limits;
    let holdsPlace = true;
    const giveWay = (): void => {
      if (holdsPlace) this.running--;
      holdsPlace = false;
      this.schedule();
    };
    this.running++;
    const timer = patienceMs === undefined ? undefined : setTimeout(giveWay, patienceMs);
    const count = bytesOf ? countFitting(this.waiting.slice(0, size), ({ input }) => bytesOf(input)) : size;
    await this.settle(this.waiting.splice(0, count));
    clearTimeout(timer);
    giveWay();
  }

  private async settle(jobs: Job<In, Out>[]): Promise<void> {
    try {
      const outputs = await this.run(jobs.map(({ input }) => input));
      jobs.forEach((job, index) => job.resolve(outputs[index] as Out));
    } catch (error) {
      if (error instanceof DatabaseUnavailableError) {
        // Those behind would only wait out the same deadline again.
        const isOutage = !(error instanceof LockedError);
        const behind = isOutage && this.limits.patienceMs === undefined ? this.waiting.splice(0) : [];
        for (const job of [...jobs, ...behind]) job.reject(error);
      } else if (jobs.length === 1) jobs[0]?.reject(error);
      // One bad row must fail only its own request.
      else await Promise.all(jobs.map((job) => this.settle([job])));
    }
  }
}
