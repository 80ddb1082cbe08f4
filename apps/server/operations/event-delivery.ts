import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { Inject, Injectable, Optional } from '@nestjs/common';
import type { BeforeApplicationShutdown, OnModuleInit } from '@nestjs/common';
import { Log } from '@perennial/platform/observability';
import type { EventFields, SecurityEvent } from '@perennial/platform/observability';

/** Something that has happened, under the names that the log gives it. */
export interface ServerEvent extends EventFields {
  readonly type: SecurityEvent;
  /** ISO 8601, in UTC. */
  readonly time: string;
}

export type EventHandler = (event: ServerEvent) => unknown;
export const EVENT_HANDLERS = Symbol('event handlers');

const MAX_UNDER_WAY = 1000;
/** A call that hangs gives up its place then. */
const PATIENCE_MS = 30_000;
const SHUTDOWN_PATIENCE_MS = 3000;

/** Hands events to the `onEvent` extensions. No request waits for them, or learns how they fared. */
@Injectable()
export class EventDelivery implements OnModuleInit, BeforeApplicationShutdown {
  private readonly underWay = new Set<Promise<void>>();

  constructor(
    private readonly log: Log,
    @Optional() @Inject(EVENT_HANDLERS) private readonly handlers: readonly EventHandler[] = [],
  ) {}

  onModuleInit(): void {
    for (const handler of this.handlers)
      this.log.onEvent((type, fields) =>
        this.begin(handler, { type, time: new Date().toISOString(), ...fields }),
      );
  }

  async beforeApplicationShutdown(): Promise<void> {
    await within(SHUTDOWN_PATIENCE_MS, Promise.all(this.underWay));
    if (this.underWay.size > 0)
      this.log.warn('onEvent has not finished, and is cut short', { events: this.underWay.size });
  }

  private begin(handler: EventHandler, event: ServerEvent): void {
    if (this.underWay.size >= MAX_UNDER_WAY)
      return this.log.warnOnce('onEvent behind', 'onEvent is too far behind, so it misses events');
    const call = within(PATIENCE_MS, this.deliver(handler, event)).finally(() => this.underWay.delete(call));
    this.underWay.add(call);
  }

  private async deliver(handler: EventHandler, event: ServerEvent): Promise<void> {
    await nextTurn();
    try {
      await handler(event);
    } catch (error) {
      const reason = error instanceof Error ? error.message : typeof error;
      this.log.warnOnce(`onEvent ${event.type}`, 'onEvent has failed', { type: event.type, reason });
    }
  }
}

async function within(limitMs: number, work: Promise<unknown>): Promise<void> {
  const timer = new AbortController();
  await Promise.race([
    work,
    sleep(limitMs, undefined, { signal: timer.signal, ref: false }).catch(() => undefined),
  ]);
  timer.abort();
}
