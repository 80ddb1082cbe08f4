export type { Job } from './job';
export { Jobs, JobsModule } from './jobs';
export type { JobHandle } from './jobs';
