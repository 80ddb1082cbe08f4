import { Injectable } from '@nestjs/common';
import { Jobs } from '@perennial/platform/jobs';
import type { Job, JobHandle } from '@perennial/platform/jobs';
import { Log } from '@perennial/platform/observability';
import type { MessageHandler } from './message';
import { OutboxTable } from './outbox-table';
import type { OutboxEntity } from './outbox.entity';

const TIMEOUT_MS = 5000;
/** A message that an instance has taken and not settled by then is anybody's again. */
const LEASE_MS = 3 * TIMEOUT_MS;
const POLL_MS = { idle: 7500, expecting: 200 };
/** How long to look often after a message was added here, whose transaction may still be open. */
const EXPECT_MS = 2000;
const AT_ONCE = { inAll: 32, perDestination: 4 };

const retryDelay = (attempts: number): number => Math.min(3_600_000, 1000 * 2 ** (attempts - 1));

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
  readonly handlers = new Map<string, MessageHandler<unknown>>();
  private readonly underWay = new Map<OutboxEntity, UnderWay>();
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
    const wanted = [...this.handlers.keys()].map((kind) => ({ kind, exceptDestinations: this.busy(kind) }));
    for (const row of await this.table.due(wanted, AT_ONCE.inAll)) {
      if (this.underWay.size >= AT_ONCE.inAll || stop.aborted) return;
      if (this.busy(row.kind).includes(row.destination)) {
        // Messages for others may be waiting behind it.
        this.job.wake();
        continue;
      }
      const leased = await this.table.lease(row, LEASE_MS);
      if (leased) this.begin(leased, stop);
    }
  }

  async finish(): Promise<void> {
    const deliveries = [...this.underWay.values()];
    for (const { cutOff } of deliveries) cutOff.abort();
    await Promise.all(deliveries.map(({ settled }) => settled));
  }

  /** The destinations that have their share of the deliveries under way. */
  private busy(kind: string): string[] {
    const all = [...this.underWay.keys()].filter((row) => row.kind === kind).map((row) => row.destination);
    return [...new Set(all)].filter(
      (destination) => all.filter((each) => each === destination).length >= AT_ONCE.perDestination,
    );
  }

  private begin(row: OutboxEntity, stop: AbortSignal): void {
    const cutOff = new AbortController();
    const timer = setTimeout(() => cutOff.abort(), TIMEOUT_MS);
    const settled = this.deliver(row, cutOff.signal)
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

  private async deliver(row: OutboxEntity, signal: AbortSignal): Promise<void> {
    const { kind, destination, attempts: attempt } = row;
    const payload: unknown = JSON.parse(row.payload);
    await this.handlers.get(kind)?.deliver({ destination, payload, attempt, signal });
  }

  private async retryLater(row: OutboxEntity, error: unknown): Promise<void> {
    const { kind, destination, attempts: attempt } = row;
    this.log.warnOnce(`outbox ${kind} ${destination}`, 'A message has not arrived, and will be sent again', {
      kind,
      destination,
      attempt,
      reason: error instanceof Error ? error.message : typeof error,
    });
    const delay = retryDelay(attempt);
    await this.table.postpone(row, delay);
    if (delay < POLL_MS.idle) setTimeout(() => this.job.wake(), delay + 10).unref();
  }
}
