import { Injectable } from '@nestjs/common';
import { Jobs } from '@perennial/platform/jobs';
import type { Job, JobHandle } from '@perennial/platform/jobs';
import { Log } from '@perennial/platform/observability';
import type { DeliveryLimits, MessageHandler } from './message';
import { keyOf } from './address';
import type { Address } from './address';
import { Rests } from './rests';
import { OutboxTable } from './outbox-table';
import type { OutboxEntity } from './outbox.entity';

/** A message that an instance has taken, and not settled so long after its time-out, is anybody's again. */
const LEASE_MARGIN_MS = 10_000;
const POLL_MS = { idle: 7500, expecting: 200 };
/** How long to look often after a message was added here, whose transaction may still be open. */
const EXPECT_MS = 2000;
const AT_ONCE_PER_DESTINATION = 4;
const READ_AT_ONCE = 100;

const retryDelay = (attempts: number): number => Math.min(3_600_000, 1000 * 2 ** (attempts - 1));

interface Service {
  readonly limits: DeliveryLimits;
  readonly handler: MessageHandler<unknown>;
}

/** Sends one destination's messages, one after the other. */
interface Worker extends Address {
  readonly queue: OutboxEntity[];
  readonly done: Promise<void>;
}

function byDestination(rows: readonly OutboxEntity[]): OutboxEntity[][] {
  const queues = new Map<string, OutboxEntity[]>();
  for (const row of rows) queues.set(keyOf(row), [...(queues.get(keyOf(row)) ?? []), row]);
  return [...queues.values()];
}

/** Takes the messages that are due to their handlers, several at once. */
@Injectable()
export class Courier implements Job {
  readonly name = 'outbox';
  /** A message may name the issuer, whose port is not known until the server listens. */
  readonly firstRunAfterMs = 1000;
  /** By kind. A message of any other kind is left for the release that knows it. */
  readonly services = new Map<string, Service>();
  private readonly workers = new Set<Worker>();
  /** Of the deliveries under way. */
  private readonly cutOffs = new Set<AbortController>();
  private readonly rests = new Rests(() => this.job.wake());
  private readonly job: JobHandle;
  private expectsUntil = 0;

  constructor(
    private readonly table: OutboxTable,
    private readonly log: Log,
    jobs: Jobs,
  ) {
    this.job = jobs.add(this);
  }

  get intervalMs(): number {
    return performance.now() < this.expectsUntil ? POLL_MS.expecting : POLL_MS.idle;
  }

  expectMessages(): void {
    this.expectsUntil = performance.now() + EXPECT_MS;
    this.job.wake();
  }

  async run(stop: AbortSignal): Promise<void> {
    const wanted = [...this.services.keys()]
      .filter((kind) => this.withRoom(kind))
      .map((kind) => ({ kind, exceptDestinations: this.busy(kind) }));
    const rows = await this.table.due(wanted, READ_AT_ONCE);
    if (stop.aborted) return;
    for (const due of byDestination(rows)) this.startWorkers(due, stop);
    // Messages for others may be waiting behind these.
    if (rows.length === READ_AT_ONCE) this.job.wake();
  }

  async finish(): Promise<void> {
    for (const cutOff of this.cutOffs) cutOff.abort();
    await Promise.all([...this.workers].map(({ done }) => done));
  }

  /** Undefined while the kind has its share of the workers. */
  private withRoom(kind: string): Service | undefined {
    const service = this.services.get(kind);
    const share = (service?.limits.destinations ?? 0) * AT_ONCE_PER_DESTINATION;
    return this.destinationsServed(kind).length < share ? service : undefined;
  }

  /** The destinations that have their share of the workers, or are resting. */
  private busy(kind: string): string[] {
    const all = this.destinationsServed(kind);
    const full = [...new Set(all)].filter(
      (destination) => all.filter((each) => each === destination).length >= AT_ONCE_PER_DESTINATION,
    );
    return [...full, ...this.rests.resting(kind)];
  }

  private destinationsServed(kind: string): string[] {
    return [...this.workers].filter((each) => each.kind === kind).map(({ destination }) => destination);
  }

  /** A destination's workers share one queue, so that they do not compete for leases. What they leave is read again. */
  private startWorkers(due: OutboxEntity[], stop: AbortSignal): void {
    const [first] = due;
    if (!first) return;
    const { kind, destination } = first;
    const queue = [...this.workers].find((each) => keyOf(each) === keyOf(first))?.queue ?? [];
    queue.splice(0, queue.length, ...due);
    while (queue.length > 0) {
      const service = this.withRoom(kind);
      if (!service || this.busy(kind).includes(destination)) return;
      const done = this.work(queue, service, stop)
        .catch((error: unknown) => {
          this.log.warnOnce('outbox', 'A message has to wait for the database', { reason: String(error) });
          this.rests.pause(worker);
        })
        .finally(() => {
          this.workers.delete(worker);
          this.job.wake();
        });
      const worker: Worker = { kind, destination, queue, done };
      this.workers.add(worker);
    }
  }

  /** Goes on while messages arrive, as reading the table anew for each would cost more than sending it. */
  private async work(queue: OutboxEntity[], service: Service, stop: AbortSignal): Promise<void> {
    for (let row; (row = queue.shift()) && !stop.aborted;) {
      const leased = await this.table.lease(row, service.limits.timeoutMs + LEASE_MARGIN_MS);
      if (!leased) continue;
      try {
        await this.deliver(leased, service, stop);
      } catch (error) {
        return stop.aborted ? this.table.postpone(leased, 0) : this.retryLater(leased, error);
      }
      this.rests.noteSuccess(leased);
      await this.table.remove(leased);
    }
  }

  private async deliver(row: OutboxEntity, { limits, handler }: Service, stop: AbortSignal): Promise<void> {
    stop.throwIfAborted();
    const { destination, attempts: attempt } = row;
    const payload: unknown = JSON.parse(row.payload);
    const cutOff = new AbortController();
    const timer = setTimeout(() => cutOff.abort(), limits.timeoutMs);
    this.cutOffs.add(cutOff);
    try {
      await handler.deliver({ destination, payload, attempt, signal: cutOff.signal, stop });
    } finally {
      clearTimeout(timer);
      this.cutOffs.delete(cutOff);
    }
  }

  private async retryLater(row: OutboxEntity, error: unknown): Promise<void> {
    const { kind, destination, attempts: attempt } = row;
    this.log.warnOnce(`outbox ${kind} ${destination}`, 'A message has not arrived, and will be sent again', {
      kind,
      destination,
      attempt,
      reason: error instanceof Error ? error.message : typeof error,
    });
    this.rests.noteFailure(row);
    const delay = retryDelay(attempt);
    await this.table.postpone(row, delay);
    if (delay < POLL_MS.idle) setTimeout(() => this.job.wake(), delay + 10).unref();
  }
}
