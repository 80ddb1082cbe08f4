import { Column, Entity, PrimaryColumn } from 'typeorm';
import type { EventType } from '@perennial/platform/observability';
import { sha256 } from '@perennial/platform/secrets';

export const EVENT_TABLE = 'perennial_events';

/** One column for both filters. SQLite, which has no statistics here, would pass over an index on the two. */
export const clientTypeIdOf = (clientId: string, type: EventType): string => sha256(`${type} ${clientId}`);

@Entity(EVENT_TABLE)
export class EventEntity {
  /** It begins with the time, so every index that ends in it serves a span as well as the order. */
  @PrimaryColumn('varchar') id!: string;
  @Column('bigint') recorded_at!: number;
  @Column('varchar') type!: EventType;
  @Column('varchar') user_name!: string | null;
  @Column('varchar') client_id!: string | null;
  /** From `clientTypeIdOf`. */
  @Column('varchar') client_type_id!: string | null;
  @Column('varchar') address!: string | null;
  @Column('varchar') request_id!: string | null;
  /** JSON, with the fields that no filter goes by. */
  @Column('text') details!: string;
}
