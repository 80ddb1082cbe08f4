import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';
import type { AuditAction } from './audit-entry';

export const AUDIT_TABLE = 'perennial_audit';

@Entity(AUDIT_TABLE)
export class AuditEntity {
  @PrimaryGeneratedColumn() id!: number;
  @Column('bigint') recorded_at!: number;
  @Column('varchar') actor!: string;
  @Column('varchar') actor_user_name!: string | null;
  @Column('varchar') action!: AuditAction;
  @Column('varchar') target!: string;
  /** These two say whom it is about. Empty for nobody, and NULL where an earlier release has written the row. */
  @Column('varchar') user_name!: string | null;
  @Column('varchar') client_id!: string | null;
  /** JSON. */
  @Column('text') changes!: string;
}
