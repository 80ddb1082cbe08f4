export { Log } from './log';
export { EVENT_TYPES, EVENTS, kindOf, LISTED_TYPES } from './events';
export type { EventFields, EventOrigin, EventType, SecurityEvent } from './events';
export type { LogFields } from './log';
export { surviveErrorsOf } from './lossy-output';
export { Metrics } from './metrics';
export { ObservabilityModule } from './observability.module';
export { renderSnapshot, sumOf, withoutGauges } from './snapshots';
export type { MetricsSnapshot } from './snapshots';
