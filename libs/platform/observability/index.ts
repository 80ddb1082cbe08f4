export { Log } from './log';
export { EVENTS } from './events';
export type { EventFields, SecurityEvent } from './events';
export type { LogFields } from './log';
export { surviveErrorsOf } from './lossy-output';
export { Metrics } from './metrics';
export { ObservabilityModule } from './observability.module';
export { renderSnapshot, sumOf, withoutGauges } from './snapshots';
export type { MetricsSnapshot } from './snapshots';
