import { Column, Entity, PrimaryColumn } from 'typeorm';

export const OUTBOX_TABLE = 'perennial_outbox';

@Entity(OUTBOX_TABLE)
export class OutboxEntity {
  @PrimaryColumn('varchar') id!: string;
  @Column('varchar') kind!: string;
  @Column('varchar') destination!: string;
  /** JSON. */
  @Column('text') payload!: string;
  /** How often it has been taken. It also tells one lease from the next. */
  @Column('int') attempts!: number;
  /** When it may next be taken: at the end of a lease, or of the wait after a failure. */
  @Column('bigint') due_at!: number;
  @Column('bigint') expires_at!: number;
}
