import type { OutboxEntity } from './outbox.entity';

/** Two kinds may each have a destination of the same name. */
export type Address = Pick<OutboxEntity, 'kind' | 'destination'>;

export const keyOf = ({ kind, destination }: Address): string => `${kind} ${destination}`;
