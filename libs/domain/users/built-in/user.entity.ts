import { Column, Entity, PrimaryColumn } from 'typeorm';

export const USER_TABLE = 'perennial_users';

@Entity(USER_TABLE)
export class UserEntity {
  @PrimaryColumn('varchar') username!: string;
  /** NULL where storage format 2 has written the row, until `KeyFiller` has filled it in. */
  @Column('varchar') name_key!: string | null;
  /** NULL where an earlier release has made the user. `KeyFiller` then fills in both. */
  @Column('varchar') subject!: string | null;
  @Column('varchar') email_key!: string | null;
  @Column('boolean') email_from_narrow_admin!: boolean;
  /** An `UpstreamStanding` as JSON, for a user whom a provider has made. */
  @Column('varchar') upstream!: string | null;
  @Column('varchar') password_hash!: string | null;
  @Column('simple-json') authorities!: string[];
  @Column('boolean') enabled!: boolean;
  @Column('boolean') password_change_required!: boolean;
  @Column('bigint') created_at!: number;
  /** A JSON object. */
  @Column('text') attributes!: string | null;
}
