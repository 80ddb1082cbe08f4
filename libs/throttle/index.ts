export { FailureEntity } from './failure.entity';
export { Throttle, ThrottledError } from './throttle';
export type { Counter } from './throttle';
export { ThrottleModule } from './throttle.module';
