export { countedAddress, inRanges } from './address';
export { FailureEntity } from './failure.entity';
export { KeyedLimiter } from './keyed-limiter';
export { Throttle } from './throttle';
export type { Block, Counter } from './throttle';
export { ThrottleModule } from './throttle.module';
export { throttledAs, ThrottledError } from './throttled-error';
