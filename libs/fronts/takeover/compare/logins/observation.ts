import type { Step } from '../report';
import type { Fields } from './answer';
import type { Server } from './plan';

/** What one server did in one step. */
export interface Observation {
  readonly step: Step;
  readonly server: Server;
  /** Who made the token that it was given. */
  readonly issuer: Server;
  /** Why it did not do what was asked. */
  readonly refusal?: string;
  readonly facts: Fields;
}
