import { Injectable } from '@nestjs/common';
import { Jobs } from '@perennial/platform/jobs';
import type { Job, JobHandle } from '@perennial/platform/jobs';
import { Log } from '@perennial/platform/observability';
import type { DeliveryLimits, MessageHandler } from './message';
import { Rests } from './rests';
import { OutboxTable } from './outbox-table';
import type { OutboxEntity } from './outbox.entity';

/** A message that an instance has taken, and not settled so long after its time-out, is anybody's again. */
const LEASE_MARGIN_MS = 10_000;
const POLL_MS = { idle: 7500, expecting: 200 };
/** How long to look often after a message was added here, whose transaction may still be open. */
const EXPECT_MS = 2000;
const AT_ONCE_PER_DESTINATION = 4;
const READ_AT_ONCE = 32;

const retryDelay = (attempts: number): number => Math.min(3_600_000, 1000 * 2 ** (attempts - 1));

interface Service {
  readonly limits: DeliveryLimits;
  readonly handler: MessageHandler<unknown>;
}

interface UnderWay {
  readonly cutOff: AbortController;
  readonly settled: Promise<void>;
}

/** Takes the messages that are due to their handlers, several at once. */
@Injectable()
export class Courier implements Job {
  readonly name = 'outbox';
  /** A message may name the issuer, whose port is not known until the server listens. */
  readonly firstRunAfterMs = 1000;
  /** By kind. A message of any other kind is left for the release that knows it. */
  readonly services = new Map<string, Service>();
  private readonly underWay = new Map<OutboxEntity, UnderWay>();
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
    for (const row of rows) {
      if (stop.aborted) return;
      const service = this.withRoom(row.kind);
      if (!service || this.busy(row.kind).includes(row.destination)) continue;
      const leased = await this.table.lease(row, service.limits.timeoutMs + LEASE_MARGIN_MS);
      if (leased) this.begin(leased, service, stop);
    }
    // Messages for others may be waiting behind these.
    if (rows.length === READ_AT_ONCE) this.job.wake();
  }

  async finish(): Promise<void> {
    const deliveries = [...this.underWay.values()];
    for (const { cutOff } of deliveries) cutOff.abort();
    await Promise.all(deliveries.map(({ settled }) => settled));
  }

  /** Undefined while the kind has its share of the deliveries under way. */
  private withRoom(kind: string): Service | undefined {
    const service = this.services.get(kind);
    const share = (service?.limits.destinations ?? 0) * AT_ONCE_PER_DESTINATION;
    return this.destinationsUnderWay(kind).length < share ? service : undefined;
  }

  /** The destinations that have their share of the deliveries under way, or are resting. */
  private busy(kind: string): string[] {
    const all = this.destinationsUnderWay(kind);
    const full = [...new Set(all)].filter(
      (destination) => all.filter((each) => each === destination).length >= AT_ONCE_PER_DESTINATION,
    );
    return [...full, ...this.rests.resting(kind)];
  }

  private destinationsUnderWay(kind: string): string[] {
    return [...this.underWay.keys()].filter((row) => row.kind === kind).map((row) => row.destination);
  }

  private begin(row: OutboxEntity, { limits, handler }: Service, stop: AbortSignal): void {
    const cutOff = new AbortController();
    const timer = setTimeout(() => cutOff.abort(), limits.timeoutMs);
    const settled = this.deliver(row, handler, cutOff.signal, stop)
      .then(
        () => this.table.remove(row),
        (error: unknown) => (stop.aborted ? this.table.postpone(row, 0) : this.retryLater(row, error)),
      )
      .catch((error: unknown) =>
        this.log.warnOnce('outbox', 'A message has to wait for its lease to end', { reason: String(error) }),
      )
      .finally(() => {
        clearTimeout(timer);
        this.underWay.delete(row);
        this.job.wake();
      });
    this.underWay.set(row, { cutOff, settled });
  }

  private async deliver(
    row: OutboxEntity,
    handler: Service['handler'],
    signal: AbortSignal,
    stop: AbortSignal,
  ): Promise<void> {
    const { destination, attempts: attempt } = row;
    const payload: unknown = JSON.parse(row.payload);
    await handler.deliver({ destination, payload, attempt, signal, stop });
    this.rests.noteSuccess(row);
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
