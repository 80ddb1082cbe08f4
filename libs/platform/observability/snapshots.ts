import { AggregatorRegistry } from 'prom-client';
import type { Registry } from 'prom-client';

/** One process's metrics, as JSON. */
export type MetricsSnapshot = Awaited<ReturnType<Registry['getMetricsAsJSON']>>;

export function sumOf(snapshots: MetricsSnapshot[]): MetricsSnapshot {
  // Its entries are plain data with a getter, and not the metrics that the types promise.
  const entries = AggregatorRegistry.aggregate(snapshots).getMetricsAsArray() as unknown as {
    get(): MetricsSnapshot[number];
  }[];
  return entries.map((entry) => entry.get());
}

/** What still holds of a process that has ended. */
export function withoutGauges(snapshot: MetricsSnapshot): MetricsSnapshot {
  return snapshot.filter(({ type }) => String(type) !== 'gauge');
}

export function renderSnapshot(snapshot: MetricsSnapshot): Promise<string> {
  return AggregatorRegistry.aggregate([snapshot]).metrics();
}
