import cluster from 'node:cluster';
import type { Worker } from 'node:cluster';
import { setTimeout as sleep } from 'node:timers/promises';
import { OperatorError, SettingError } from '@perennial/platform/config';
import type { Settings } from '@perennial/platform/config';
import { Log } from '@perennial/platform/observability';
import { Presence } from '@perennial/platform/registry';
import { DRAIN_MS } from '../drain';
import type { Service, StopSignal } from '../stop-on-signal';
import { tellWorker } from './messages';
import type { FromWorker, Listening } from './messages';
import { MetricTotals } from './metric-totals';

/** A little more than a worker gives its requests. */
const EXIT_MS = DRAIN_MS + 5000;
const LONGEST_PAUSE_MS = 30_000;

/** Keeps `PERENNIAL_WORKERS` servers on one port. It serves nothing itself, and does not open the database. */
export class Supervisor implements Service {
  url = '';
  private readonly exits = new Map<Worker, Promise<void>>();
  private readonly listeners = new Set<Worker>();
  private readonly totals = new MetricTotals();
  private isClosing = false;

  private constructor(
    private readonly log: Log,
    private readonly shutdownDelayMs: number,
    /** The workers share one address, so it is registered here, for as long as any of them listens. */
    private readonly presence: Presence,
  ) {}

  /** `onFirstWorker` is called when the port is served, while the other workers are still to start. */
  static async start(settings: Settings, onFirstWorker: () => void): Promise<Supervisor> {
    const { workers, database, logLevel, shutdownDelaySeconds } = settings;
    if (database.dialect === 'sqlite' && database.path === ':memory:')
      throw new SettingError(
        'PERENNIAL_WORKERS',
        'needs a database that processes can share, not one in memory',
      );
    const log = new Log(logLevel);
    const supervisor = new Supervisor(log, shutdownDelaySeconds * 1000, new Presence(settings, log));
    // The first alone: it sets up the database, and prints the credentials or what is wrong, once.
    const hasFirst = await supervisor.launch();
    if (hasFirst) onFirstWorker();
    const hasStarted =
      hasFirst &&
      (await Promise.all(Array.from({ length: workers - 1 }, () => supervisor.launch()))).every(Boolean);
    if (hasStarted) return supervisor;
    await supervisor.stop('SIGINT');
    throw new OperatorError('A worker could not start.');
  }

  /** Each worker lets its requests finish. */
  async stop(signal: StopSignal): Promise<void> {
    this.isClosing = true;
    await this.presence.leave();
    const signalAll = (name: NodeJS.Signals): void =>
      this.exits.forEach((_, worker) => worker.process.kill(name));
    const deadline = setTimeout(signalAll, this.shutdownDelayMs + EXIT_MS, 'SIGKILL');
    signalAll(signal);
    await Promise.all(this.exits.values());
    clearTimeout(deadline);
  }

  /** True once it listens; from then on it is replaced if it ends. False if it ends before that. */
  private async launch(): Promise<boolean> {
    const worker = cluster.fork({ SUPERVISED_BY_PERENNIAL: 'true' });
    worker.on('error', (error) => this.log.warn('A worker cannot be reached', { reason: error.message }));
    const exit = new Promise<void>((resolve) => worker.once('exit', () => resolve())).then(
      () => void this.exits.delete(worker),
    );
    this.exits.set(worker, exit);
    const listening = new Promise<Listening>((resolve) =>
      worker.on('message', (message: FromWorker) => message.type === 'listening' && resolve(message)),
    );
    const started = await Promise.race([listening, exit]);
    if (started === undefined) return false;
    this.url = started.url;
    if (!this.isClosing) this.presence.enter(started.bound);
    this.totals.follow(worker);
    this.listeners.add(worker);
    worker.on('message', ({ type }: FromWorker) => type === 'stopped listening' && this.letDrain(worker));
    void exit.then(() => {
      this.letDrain(worker);
      return this.replace(worker);
    });
    return true;
  }

  /** A worker that stops alone drains at once. When all stop, they wait for the last, with whom the port closes. */
  private letDrain(worker: Worker): void {
    this.listeners.delete(worker);
    if (this.listeners.size === 0) void this.presence.leave();
    if (!this.isClosing) tellWorker(worker, { type: 'drain' });
    else if (this.listeners.size === 0) this.exits.forEach((_, each) => tellWorker(each, { type: 'drain' }));
  }

  private async replace({ process: { pid, exitCode, signalCode } }: Worker): Promise<void> {
    if (this.isClosing) return;
    this.log.warn('A worker has ended, and is replaced', { pid, cause: signalCode ?? exitCode });
    // A start fails while the database is away, so it is tried again, less and less often.
    for (let pause = 100; ; pause = Math.min(LONGEST_PAUSE_MS, pause * 4)) {
      await sleep(pause);
      if (this.isClosing) return;
      if (await this.launch()) return this.log.info('A new worker is serving');
    }
  }
}
