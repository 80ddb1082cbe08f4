import { availableParallelism } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { OverloadedError } from './overloaded-error';

export interface Machine {
  /** The cores that are this process's share. */
  readonly cores: number;
  /** Of Node's pool, which also signs tokens and resolves names. */
  readonly threads: number;
  /** Whether the event loop has had much else to do of late. */
  isBusy(): boolean;
}

const MAX_WAITING = 128;
const BUSY_FROM = 0.5;
const SAMPLE_MS = 50;

export function thisMachine(workers: number): Machine {
  let [last, isBusy] = [performance.eventLoopUtilization(), false];
  return {
    cores: availableParallelism() / workers,
    threads: Number(process.env.UV_THREADPOOL_SIZE) || 4,
    isBusy() {
      const { idle, active, utilization } = performance.eventLoopUtilization(last);
      if (idle + active >= SAMPLE_MS)
        [last, isBusy] = [performance.eventLoopUtilization(), utilization > BUSY_FROM];
      return isBusy;
    },
  };
}

/** Gives slow hashes every core while nothing else needs one, and half of them otherwise. */
export class HashingQueue {
  private readonly turns: (() => void)[] = [];
  private running = 0;

  constructor(private readonly machine: Machine) {}

  get waiting(): number {
    return this.turns.length;
  }

  get mostAtOnce(): number {
    return Math.max(1, Math.min(this.machine.threads - 1, Math.ceil(this.machine.cores)));
  }

  async run<T>(work: () => Promise<T>): Promise<T> {
    if (this.waiting >= MAX_WAITING) throw new OverloadedError('Too many passwords are being checked');
    await new Promise<void>((resolve) => {
      this.turns.push(resolve);
      this.admit();
    });
    const start = performance.now();
    try {
      return await work();
    } finally {
      void this.leave(performance.now() - start);
    }
  }

  private get share(): number {
    return this.machine.isBusy() ? this.machine.cores / 2 : Infinity;
  }

  private admit(): void {
    const places = Math.min(this.mostAtOnce, Math.max(1, Math.floor(this.share)));
    for (; this.running < places && this.waiting > 0; this.running++) this.turns.shift()?.();
  }

  /** A share of less than one core is kept by resting. */
  private async leave(tookMs: number): Promise<void> {
    const { share } = this;
    if (share < 1 && this.waiting > 0) await sleep(tookMs * (1 / share - 1));
    this.running--;
    this.admit();
  }
}
