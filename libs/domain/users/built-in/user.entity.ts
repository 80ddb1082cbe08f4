import { Column, Entity, PrimaryColumn } from 'typeorm';

export const USER_TABLE = 'perennial_users';

@Entity(USER_TABLE)
export class UserEntity {
  @PrimaryColumn('varchar') username!: string;
  @Column('varchar') password_hash!: string;
  @Column('simple-json') authorities!: string[];
  @Column('boolean') enabled!: boolean;
  @Column('boolean') password_change_required!: boolean;
  @Column('bigint') created_at!: number;
  /** A JSON object. */
  @Column('text') attributes!: string | null;
}
