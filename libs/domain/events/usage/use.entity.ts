import { Column, Entity, PrimaryColumn } from 'typeorm';

export const USE_TABLE = 'perennial_last_uses';

/** When a client, a secret or an account was last used. */
@Entity(USE_TABLE)
export class UseEntity {
  /** Both are digests. They differ only for a user who is looked up by client, and so has a row for each. */
  @PrimaryColumn('varchar') id!: string;
  @Column('varchar') holder_id!: string;
  /** Of such a user: JSON, with the name and the context by which they were found. */
  @Column('text') login!: string | null;
  @Column('bigint') used_at!: number;
  /** Its holder was deleted at `used_at`. The row turns away the earlier uses that instances have yet to write. */
  @Column('tinyint') is_forgotten!: number;
  @Column('bigint') expires_at!: number | null;
}
