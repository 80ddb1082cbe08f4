import { Column, Entity, PrimaryColumn } from 'typeorm';

@Entity('perennial_data_keys')
export class DataKeyEntity {
  @PrimaryColumn('varchar') id!: string;
  /** From the `Vault`. */
  @Column('text') sealed_key!: string;
}
