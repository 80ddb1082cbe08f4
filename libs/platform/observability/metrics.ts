import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import type { EventFields, SecurityEvent } from './events';
import type { MetricsSnapshot } from './snapshots';

/** Label values come from route patterns and fixed lists, never from a request, so series stay few. */
export class Metrics {
  private readonly registry = new Registry();

  private readonly requests = new Histogram({
    name: 'perennial_http_request_duration_seconds',
    help: 'Time to answer, by route and status',
    labelNames: ['route', 'status'],
    buckets: [0.002, 0.005, 0.01, 0.025, 0.1, 0.25, 1, 5],
    registers: [this.registry],
  });

  private readonly tokens = new Counter({
    name: 'perennial_tokens_total',
    help: 'Successful token requests, by grant type',
    labelNames: ['grant_type'],
    registers: [this.registry],
  });

  private readonly securityEvents = new Counter({
    name: 'perennial_security_events_total',
    help: 'Security events, by kind',
    labelNames: ['event'],
    registers: [this.registry],
  });

  readonly lostEvents = new Counter({
    name: 'perennial_events_lost_total',
    help: 'Events that should have been listed or sent, and could not be stored',
    registers: [this.registry],
  });

  readonly droppedWebhookMessages = new Counter({
    name: 'perennial_webhook_messages_dropped_total',
    help: "Events that found no room in a webhook's backlog",
    registers: [this.registry],
  });

  private renderer = (): Promise<string> => this.registry.metrics();

  constructor() {
    this.gauge('process_resident_memory_bytes', 'Resident memory', () => process.memoryUsage.rss());
  }

  get contentType(): string {
    return this.registry.contentType;
  }

  gauge(name: string, help: string, read: () => number): void {
    const gauge: Gauge = new Gauge({
      name,
      help,
      registers: [this.registry],
      collect: () => gauge.set(read()),
    });
  }

  requestAnswered(route: string, status: number, seconds: number): void {
    this.requests.observe({ route, status }, seconds);
  }

  countEvent(event: SecurityEvent, { grant_type }: EventFields): void {
    if (event === 'token_issued') this.tokens.inc({ grant_type });
    else this.securityEvents.inc({ event });
  }

  render(): Promise<string> {
    return this.renderer();
  }

  /** For a process that is one of several, and answers for all. */
  renderWith(renderer: () => Promise<string>): void {
    this.renderer = renderer;
  }

  snapshot(): Promise<MetricsSnapshot> {
    return this.registry.getMetricsAsJSON();
  }
}
