import type { Actor } from '@perennial/domain/events';

/** A tenth of what a webhook's queue holds. */
const MAX_ANNOUNCED = 1000;

/** The actor for changes to so many users. Beyond a limit, only the entry for them all is an event. */
export function actorFor(actor: Actor, users: number): Actor {
  return { ...actor, isUnannounced: users > MAX_ANNOUNCED };
}
