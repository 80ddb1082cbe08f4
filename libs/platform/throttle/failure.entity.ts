import { Column, Entity, PrimaryColumn } from 'typeorm';

@Entity('perennial_failures')
export class FailureEntity {
  /** A digest of what is counted: people do type passwords into the name field. */
  @PrimaryColumn('varchar') id!: string;
  /** For the count of one address: the id of the count over all addresses. NULL from an earlier release. */
  @Column('varchar') account_id!: string | null;
  @Column('int') failures!: number;
  @Column('bigint') expires_at!: number;
}
