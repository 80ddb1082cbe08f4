export { Log } from './log';
export type { LogFields, SecurityEvent } from './log';
export { surviveErrorsOf } from './lossy-output';
export { Metrics } from './metrics';
export { ObservabilityModule } from './observability.module';
export { renderSnapshot, sumOf, withoutGauges } from './snapshots';
export type { MetricsSnapshot } from './snapshots';
